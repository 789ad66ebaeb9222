"""The values that options may take. The command line reads them without importing torch."""

BASES = ("subtree", "hyperedge")
INITS = ("labels+degree", "degree", "labels")
MATCHES = ("dot", "min")
BACKENDS = ("torch", "torch_scatter")
FORMATS = ("hic", "hif", "tu", "hmetis", "edgelist", "table")
KERNELS = (*BASES, "graph_wl", "graphlet", "rooted", "directed_line")
PROTOCOLS = ("default", "paper", "tuned")
