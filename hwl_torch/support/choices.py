"""The values that options may take. The command line reads them without importing torch."""

BASES = ("subtree", "hyperedge")
CLUSTERINGS = ("linked", "butina")
CONFLICTS = ("first", "majority", "drop")
INITS = ("labels+degree", "degree", "labels")
MATCHES = ("dot", "min")
BACKENDS = ("auto", "native", "torch", "torch_scatter")
KERNELS = (*BASES, "graph_wl", "graphlet", "rooted", "directed_line")
PROTOCOLS = ("default", "paper", "tuned", "auto")
WRITTEN_SUFFIXES = (".csv", ".tsv", ".json", ".hif")
TASKS = ("auto", "classify", "regress")

# Far above real use. Past them, a slip of the finger would run without end or overflow.
MAX_ITER = 10_000
MAX_GENERATED = 1_000_000
MAX_REPEATS = 1000
WEIGHT_RANGE = (1e-100, 1e100)  # of the largest level weight
