"""Every format that is read or named: its suffixes, its signature, and its reader or our advice.

A file is taken for the first format whose `signature` it has, or else whose suffix, or else whose
`sign`. The command line imports this module, so functions are named, as in `readers/`, and loaded
when they are needed. Each takes a `Source` and the `Reading`; those of a folder take a `Place`.
"""

from typing import NamedTuple


class Format(NamedTuple):
    name: str  # for `format=`; or if it is not read, what it is
    suffixes: str = ""
    signature: str | bytes | None = None  # a pattern for its first text after comments, or bytes
    sign: str | None = None  # a function that tells it by weaker evidence
    reader: str | None = None
    advice: str | None = None
    takes: str = ""  # of the options: "names" of labels and attributes, and "columns"


def _named(what: str, suffixes: str, signature: str | bytes | None, advice: str) -> Format:
    return Format(what, suffixes, signature, advice=advice)


_BOTH = "names columns"
_GRAPH = "Load it with {}, and pass the graph itself"
_MATRIX = "Load it with {}, and use hwl_torch.io.from_incidence_matrix or from_adjacency_matrix"
_PICKLE = "If you trust it, load it in Python and pass the objects themselves"
_MESH = (
    "Load it with meshio.read, and pass "
    "Hypergraph([cell for block in mesh.cells for cell in block.data], len(mesh.points))"
)
_XML = r"(?:<!DOCTYPE(?:[^\[>]|\[.*?\])*+>\s*+(?:<!--.*?-->\s*+)*+)?<(?:\w+:)?"
_WORKBOOK = rb"PK(?=.{0,500}(?:\[Content_Types\]|xl/|docProps/))"
LIST_SUFFIXES = (".edges", ".edgelist", ".el", ".hyperedges")
PLAIN_SUFFIXES = (".txt", ".dat", ".csv", ".tsv", "")

FOLDERS = [
    Format("tu", sign="tu:is_tu", reader="tu:read_tu"),
    Format("ogb", sign="ogb:is_ogb", reader="ogb:read_ogb", takes="names"),
    Format("benson", sign="benson:is_benson", reader="benson:read_benson", takes="names"),
    Format("table", sign="table_text:is_in_parts", reader="parquet:read_parts", takes=_BOTH),
]
READ = [
    *FOLDERS,
    Format("table", signature=_WORKBOOK, reader="excel:read_workbook", takes=_BOTH),
    Format("table", signature=rb"PAR1(?=.*\x00)", reader="parquet:read_parquet", takes=_BOTH),
    Format(
        "pace", "", r"p\s+(hs|htd|tw|ds|tdp?|cep|tww)(\s+\d+){2}[^\S\n]*$", reader="pace:read_pace"
    ),
    Format("cnf", ".cnf", r"p\s+cnf\s+\d", reader="cnf:read_cnf"),
    Format(
        "wcnf", ".wcnf", r"p\s+wcnf\s+\d", "cnf:looks_like_wcnf", "cnf:read_wcnf", takes="names"
    ),
    Format("graphml", ".graphml", _XML + r"graphml\b", reader="graphs:read_graphml", takes="names"),
    Format("gexf", ".gexf", _XML + r"gexf\b", reader="graphs:read_gexf", takes="names"),
    Format(
        "gml",
        ".gml",
        r"(?:(?:Creator|Version)\b[^\n]*+\s*+)*+graph\s*+\[",
        reader="graphs:read_gml",
        takes="names",
    ),
    Format("pajek", ".paj", r"\*(vertices|network)\b", reader="pajek:read_pajek", takes="names"),
    Format("gspan", ".gspan", r"t\s+#[^\n]*+\s++v\s", "gspan:looks_like_gspan", "gspan:read_gspan"),
    Format(
        "graph6",
        ".g6 .s6 .d6 .graph6 .sparse6 .digraph6",
        r">>(graph|sparse|digraph)6<<",
        "graph6:looks_like_graph6",
        "graph6:read_graph6",
    ),
    Format(
        "sdf", ".sdf .sd .mol", None, "molecules:looks_like_sdf", "molecules:read_sdf", takes=_BOTH
    ),
    Format("smiles", ".smi .smiles .ism .cxsmiles", reader="molecules:read_smiles", takes=_BOTH),
    Format("hif", ".hif", reader="json_files:read_hif_file", takes=_BOTH),
    Format(
        "jsonl",
        ".jsonl .ndjson",
        None,
        "json_files:looks_like_lines",
        "json_files:read_lines",
        takes=_BOTH,
    ),
    Format(
        "json", ".json", None, "json_files:looks_like_json", "json_files:read_json", takes=_BOTH
    ),
    Format("chg", ".chg.tsv", reader="sets:read_chg"),
    Format("table", sign="table_text:looks_like_table", reader="delimited:read_table", takes=_BOTH),
    Format("hmetis", ".hgr", reader="hmetis:read_hmetis", takes="names"),
    Format(
        "hyperbench", ".dtl", None, "hyperbench:looks_like_hyperbench", "hyperbench:read_hyperbench"
    ),
    Format("alist", ".alist", None, "alist:looks_like_alist", "alist:read_alist"),
    Format("patoh", ".patoh", None, "patoh:looks_like_patoh", "patoh:read_patoh", takes="names"),
    Format("gmt", ".gmt", None, "sets:looks_like_gmt", "sets:read_gmt", takes="names"),
    Format("hic", ".hic", None, "hic:looks_like_hic", "hic:read_hic"),
    # What is left may be a list. Its reader weighs the evidence.
    Format("hyperedges", reader="hyperedges:read_list", takes="names"),
    Format("graph", reader="hyperedges:read_list", takes="names"),
    Format("edgelist", reader="edgelist:read_edgelist"),
]
NAMED = [
    _named(
        "a pickle, which would run code when it is read",
        ".pkl .pickle .gpickle .pt .pth .joblib",
        rb"\x80[\x02-\x05]",
        _PICKLE,
    ),
    _named(
        "a NumPy file", ".npz", rb"\x93NUMPY", _MATRIX.format("numpy.load or scipy.sparse.load_npz")
    ),
    _named("an Excel 97 workbook", "", rb"\xd0\xcf\x11\xe0", "Save it as .xlsx or .csv"),
    _named("an OpenDocument spreadsheet", ".ods", None, "Save it as .xlsx or .csv"),
    _named("a tar archive", "", rb".{257}ustar", "Unpack it, and read the folder"),
    _named("compressed with Zstandard", "", rb"\x28\xb5\x2f\xfd", "Unpack it first"),
    _named(
        "an HDF5 or MATLAB file",
        "",
        rb"\x89HDF|MATLAB 5",
        _MATRIX.format("h5py or scipy.io.loadmat"),
    ),
    _named(
        "a Feather file", "", rb"ARROW1", "Save it as Parquet, or use hwl_torch.io.from_dataframe"
    ),
    _named("a saved kernel or model", ".hwl", None, "Give it to hwl search, predict or info"),
    _named(
        "a file of chemical reactions",
        "",
        r"\$(RXN|RDFILE)\b",
        "Only molecules are read: save the reactants or the products as an SDF",
    ),
    _named("a Matrix Market file", "", r"%%?MatrixMarket", _MATRIX.format("scipy.io.mmread")),
    _named(
        "a model in SBML",
        ".sbml",
        _XML + r"sbml\b",
        "Load it with cobra.io.read_sbml_model, and pass "
        "Hypergraph([list(r.metabolites) for r in model.reactions], vertices=model.metabolites)",
    ),
    _named(
        "XML or HTML", "", r"<(\?xml|!doctype|html)", "Write its hypergraphs as HIF or as a table"
    ),
    _named(
        "Graphviz DOT",
        ".dot .gv",
        r'(strict\s++)?(di)?graph\s*+("[^"]*+"|[^\s{]*+)\s*+\{',
        _GRAPH.format("networkx.nx_pydot.read_dot"),
    ),
    _named("a mesh in OFF", ".off", r"(ST)?C?N?4?OFF(\s+\d+){3}\s", _MESH),
    _named("a mesh in PLY", ".ply", rb"ply\s+format ", _MESH),
    _named(
        "a mesh",
        ".stl .msh .vtk .vtu",
        r"solid\b[^\n]*+\s++facet|\$MeshFormat|# vtk DataFile|"
        r"((mtllib|usemtl|o|g)\b[^\n]*+\s++)*+v(\s+-?\d*\.\d\S*){3}",
        _MESH,
    ),
    _named(
        "a DIMACS problem other than CNF",
        "",
        r"p\s+(edges?|col|sp|max|min|asn|mat|clq|sat\w*|gcnf|cnf\+)\s+\d",
        "If it is a graph, write its 'e' or 'a' lines as a table with the columns source and "
        "target, and a row with a source alone for each isolated vertex",
    ),
    _named(
        "UCINET's DL", "", r"dl[\s,]++n[rcm]?\s*+=?\s*+\d", _GRAPH.format("igraph.Graph.Read_DL")
    ),
    _named(
        "SimpleHypergraphs.jl's HGF",
        ".hgf .ehgf",
        r"\d++[ \t]++\d++\s++\d++=\S",
        "Delete its first line and each '=value', and read it as a list",
    ),
    _named(
        "a list in GAP's language",
        "",
        r"[\w.]++\s*+:=\s*+\[",
        "Keep only its outer brackets and all within them, and save that as .json",
    ),
    _named(
        "an adjacency list",
        ".adjlist",
        r"#[^\n]*+\n# GMT [^\n]*+\n#",
        _GRAPH.format("networkx.read_adjlist"),
    ),
    Format(
        "a graph in METIS's format, which is not that of hMETIS",
        sign="foreign:looks_like_metis",
        advice="Load it with networkit.readGraph, and pass networkit.nxadapter.nk2nx of that",
    ),
    Format(
        "an adjacency list in a layout like HIC's, with a tag, a degree and neighbors",
        sign="foreign:looks_like_tagged_adjacency",
        advice="Use the same data in TUDataset's files",
    ),
    Format(
        "one of AllSet's pair of files, in which the .edges has a vertex and a hyperedge a line",
        sign="foreign:looks_like_allset",
        advice="Put the line 'vertex edge' first in the .edges, and read it with format='table'",
    ),
]
NAMES = tuple(dict.fromkeys(each.name for each in READ))
