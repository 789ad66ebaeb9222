"""One hypergraph, written in every format."""

import json
from pathlib import Path

from hwl_torch import Hypergraph

CASES = Path(__file__).parent / "cases"
EDGES = [[0, 1, 2], [2, 3], [3], [1, 3, 4]]
PLAIN = Hypergraph(EDGES)
INCIDENCES = [(v, e) for e, edge in enumerate(EDGES) for v in edge]
NAMES = ["007", "7", "NA", "café", "=1"]
RECORDS = [{"edge": e, "node": NAMES[v]} for v, e in INCIDENCES]

FILES = {
    "a.txt": "1\n5 4 1\n0 0 0 0 0\n0 1 2\n2 3\n3\n1 3 4\n",
    "a.json": json.dumps({"incidences": RECORDS}, indent=1, ensure_ascii=False) + "\n",
    "a.hgr": "% café\n4 5\n1 2 3\n3 4\n4\n2 4 5\n",
    "a.edges": "# a comment\n007 7 NA\nNA, café # more\ncafé\n7 café =1\n",
    "a.csv": "vertex,edge\n" + "".join(f"{NAMES[v]},e{e}\n" for v, e in INCIDENCES),
}
TU = {
    "D_A.txt": "1, 2\n2, 1\n3, 3\n4, 5\n5, 4\n",
    "D_graph_indicator.txt": "1\n1\n1\n2\n2\n3\n",
    "D_graph_labels.txt": "-1\n1\n-1\n",
    "D_node_labels.txt": "0, 1\n0, 1\n2, 1\n0, 1\n0, 1\n0, 0\n",
    "D_edge_labels.txt": "4\n4\n5\n6\n6\n",
}


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_tu(folder, files=TU):
    (folder / "D").mkdir(exist_ok=True)
    for name, content in files.items():
        write(folder / "D", name, content)
    return folder / "D"
