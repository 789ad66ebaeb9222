"""Files as people and other libraries write them: read right, or told what else they could be."""

import io
import json
import pickle
import random
import shutil
import sys
import warnings

import numpy as np
import pytest

from hwl_torch import Hypergraph, is_isomorphic, read
from tests.io.samples import CASES, TU, write, write_tu

EXPECTED = json.loads((CASES / "expected.json").read_text())
KITE, PATH = Hypergraph([[0, 1, 2], [2, 3]]), Hypergraph([[0, 1], [1, 2], [2, 3]])

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def check(path, expected, **options):
    dataset = read(path, **options)
    assert is_isomorphic(dataset.hypergraphs.without_labels(), expected), dataset.hypergraphs[
        0
    ].edges
    return dataset


@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases(name):
    case = EXPECTED[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        dataset = read(CASES / name)
    is_right = is_isomorphic(dataset, Hypergraph(case["edges"], case["vertices"]))
    assert (is_right or caught) if "ambiguous" in case else (is_right and not caught)


def test_the_options_that_the_warnings_name():
    check(CASES / "members-as-vertex.csv", KITE, columns={"members": "vertex"})
    check(CASES / "spaces-in-ids.edges", KITE, format="hyperedges")
    assert read(CASES / "merged-cells.csv", "table").hypergraphs.num_incidences == 2
    assert read(CASES / "networkx.edgelist", "edgelist").hypergraphs[0].edges[0] == ("0", "1", "{}")


@pytest.mark.parametrize("name", ["a.txt", "a.edges"])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# Undirected graph\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t3\n", PATH),
        ("% sym weighted\n1 2 5 1136\n2 3 1 1137\n3 4 2 1138\n", PATH),
        ("% bip unweighted\n1 1\n2 1\n2 2\n", PATH),
        ("FROM TO\n1 2\n2 3\n3 4\n", PATH),
        ("SOURCE;TARGET;WEIGHT\n1;2;3\n2;3;1\n3;4;1\n", PATH),
        ("node1 node2 weight\n1 2 3\n2 3 1\n3 4 1\n", PATH),
        ("node1 node2\nnode2 node3\nnode3 node4\n", PATH),
        ("u v\nv w\nw x\n", PATH),
        ("0 1 1.0\n1 2 2.0\n2 3 1.0\n", PATH),
        ("0,1,-0.5\n1,2,1e-3\n2,3\n", PATH),
        ("(0, 1)\n(1, 2)\n(2, 3)\n", PATH),
        ("{'a', 'b, x', 'c'}\n{'c', 'd'}\n", KITE),
        ("frozenset({0, 1, 2})\nfrozenset({2, 3})\n", KITE),
        ("[np.int64(0), np.int64(1), np.int64(2)]\n[np.int64(2), np.int64(3)]\n", KITE),
        ("[0 1 2]\n[2 3]\n", KITE),
        ("[(0, 0), (0, 1), (1, 1)]\n[(1, 1), (2, 2)]\n", KITE),
        ("{a, b, c}\n{c, d}\n", KITE),
        ("first one: [0, 1, 2]\nsecond: {2, 3}\n", KITE),
        ("0: 0,1,2\n1: 2,3\n", KITE),
        ("e1: a b c\ne2: c d\ne3:\n", Hypergraph([[0, 1, 2], [2, 3], []])),
        ("GO:1 GO:2 GO:3\nGO:3 GO:4\n", KITE),
        ("f(x) g(y) h\nh i\n", KITE),
        ("[0, 1, 2]\n[2, 3]\n[]\n", Hypergraph([[0, 1, 2], [2, 3], []])),
        ("E1 (a,b:1,c),E2\n(c,\td) . % done\n", KITE),
        ("c x\np htd 4 2\n1 1 2 3\n2 3 4\n", KITE),
        ('{"edges": [[0, 1, 2], [2.0, 3]], "nodes": [0, 1, 2, 3]}', KITE),
        ('{"edge-dict": {"0": [1, 2, 3], "1": [3, 4]}, "node-data": {"1": {}}}', KITE),
    ],
)
def test_lists_that_can_mean_one_thing(tmp_path, name, content, expected):
    check(write(tmp_path, name, content), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n2 3 4\n", "weights or a 3-uniform.*format='graph'.*format='hyperedges'"),
        ("0 1 1\n1 0 0\n1 0 0\n", "matrix.*from_adjacency_matrix"),
        ("who what\n1 2\n2 3\n", "header or a hyperedge"),
        ("a: b c\nb: a\nc: a\n", "adjacency list"),
        ("paper,authors\np1,jo; ann\np2,ann; bo; cy\n", "line 2.*one cell.*members="),
        ("p1\tjo,ann\np2\tann,bo,cy\n", "one cell"),
        ("7,1 2\n8,2 3 4\n", "one cell"),
    ],
)
def test_two_meanings_give_a_warning_if_the_name_says_list_and_else_an_error(
    tmp_path, content, message
):
    with pytest.warns(UserWarning, match=message):
        read(write(tmp_path, "a.edges", content))
    with pytest.raises(ValueError, match=message):
        read(write(tmp_path, "a.txt", content))
    assert len(read(tmp_path / "a.txt", "hyperedges")) == 1


def test_members_in_a_cell_of_another_name(tmp_path):
    path = write(tmp_path, "a.csv", "paper,authors\np1,jo; bo; ann\np2,ann; cy\n")
    check(path, KITE, columns={"members": "authors", "edge": "paper"})


def test_three_integers_as_a_graph(tmp_path):
    dataset = check(write(tmp_path, "a.txt", "1 2 7\n2 3 1\n3 4 2\n"), PATH, format="graph")
    assert dataset.hypergraphs.edge_attributes.tolist() == [[7], [1], [2]]


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_the_order_of_lines_changes_nothing(tmp_path, separator):
    rng = random.Random(0)
    edges = [rng.choices(range(1, 40), k=rng.choice([1, 2, 2, 3, 5])) for _ in range(30)]
    edges = [edge if len(set(edge)) > len(edge) / 2 else edge[:1] for edge in edges]
    for _ in range(60):
        rng.shuffle(edges)
        text = "".join(separator.join(map(str, edge)) + "\n" for edge in edges)
        assert read(write(tmp_path, "a.txt", text)).hypergraphs[0] == Hypergraph(edges)


@pytest.mark.parametrize("name", ["a.txt", "a.edgelist", "a.csv.gz"])
@pytest.mark.parametrize("ids", [range(4), "abcd", [(0, 0), (0, 1), (1, 1), (2, 1)]], ids=str)
def test_what_networkx_writes(tmp_path, name, ids):
    nx, path = pytest.importorskip("networkx"), tmp_path / name
    graph = nx.path_graph(ids)
    nx.write_edgelist(graph, path)
    check(path, PATH)
    for i, (_, _, data) in enumerate(graph.edges(data=True)):
        data |= {"weight": np.float64(i / 2), "kind": "a {b}"}
    nx.write_edgelist(graph, path, delimiter="," if "csv" in name else " ")
    dataset = check(path, PATH, edge_label=())
    assert dataset.hypergraphs.edge_attributes.tolist() == [[0], [0.5], [1]]
    assert "the edge attributes ['kind']" in dataset.left_out
    assert read(path, edge_label="kind").hypergraphs[0].edge_labels == ("a {b}",) * 3
    if not isinstance(ids, list):
        nx.write_weighted_edgelist(graph, path)
        assert check(path, PATH).hypergraphs.edge_attributes.tolist() == [[0], [0.5], [1]]
        nx.to_pandas_edgelist(graph).drop(columns="kind").to_csv(path, index=False)
        assert check(path, PATH).hypergraphs.edge_attributes.tolist() == [[0], [0.5], [1]]


def test_an_adjacency_list_is_named(tmp_path):
    nx = pytest.importorskip("networkx")
    nx.write_adjlist(nx.path_graph(4), tmp_path / "a.txt")
    with pytest.raises(ValueError, match=r"it is an adjacency list.*networkx.read_adjlist"):
        read(tmp_path / "a.txt")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n", "Matrix Market"),
        ("a.dat", pickle.dumps([[0, 1]]), "a pickle"),
        ("a.pkl", pickle.dumps([[0, 1]], 0), "a pickle"),
        ("a.txt", "1\n3 0\n5 1 1\n5 2 0 2\n6 1 1\n", "adjacency list in a layout like HIC's"),
        ("a.txt", "1\n2 1\n7 7\n0 1\n", "HIC file"),
        ("DS_A.txt", TU["D_A.txt"], "TUDataset.*folder"),
        ("node-labels-x.txt", "1\n2\n", "Benson's layout.*folder"),
        ("a.json", '{"directed": false, "multigraph": false, "nodes": []}', "node-link"),
        ("a.json", '[{"u": 1, "v": 2}]', "hyperedge 0 must be a list"),
        ("a.hg", "a(b,c),\nd(e f).\n", "line 2: expected name"),
        ("a.hgr", "p hs 2 2\n1 2\n", "promises 2 hyperedges, but 1"),
        ("labels.csv", "name,class\na.txt,1\nb.txt,2\n", "--targets"),
    ],
)
def test_what_we_cannot_read_is_named(tmp_path, name, content, message):
    with pytest.raises(ValueError, match=message):
        read(write(tmp_path, name, content))


def test_what_pandas_and_numpy_write(tmp_path):
    pd, path = pytest.importorskip("pandas"), tmp_path / "a.csv"
    ragged = pd.DataFrame([[1, 2, 3], [3, 4]])
    ragged.to_csv(path, header=False, index=False)
    check(path, KITE)
    ragged.to_csv(path)
    check(path, KITE)
    ragged.to_csv(path, index=False)
    with pytest.warns(UserWarning, match="pandas' header"):
        check(path, KITE)
    np.savetxt(tmp_path / "a.txt", PATH.edges)
    assert read(tmp_path / "a.txt").hypergraphs[0] == PATH
    for members in (
        [[1, 2, 3], [3, 4]],
        [{"a", "b", "c"}, {"c", "d"}],
        ["a b c", "c d"],
        ["A, x; B; C", "C; D"],
    ):
        pd.DataFrame({"members": members}).to_csv(path, index=False)
        check(path, KITE)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_excel_and_parquet(tmp_path, monkeypatch, suffix):
    pd, path = pytest.importorskip("pandas"), tmp_path / f"a.{suffix}"
    frame = pd.DataFrame(
        {"graph_id": [*"gggggg", "h"], "Node": [1, 2, 3, 3, 4, None, 1], "edge": [*"eeeffx", "e"]}
    )
    frame.to_excel(path, index=False, startrow=2) if suffix == "xlsx" else frame.to_parquet(path)
    dataset = read(path)
    assert (dataset.names, dataset.hypergraphs[0].edges) == (("g", "h"), ((1, 2, 3), (3, 4), ()))
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="no readable"):
        read(path)
    if suffix == "xlsx":
        monkeypatch.setitem(sys.modules, "python_calamine", None)
        with pytest.raises(ImportError, match=r"\[tables\]"):
            read(path)


def test_a_workbook_of_several_tables(tmp_path):
    pd, path = pytest.importorskip("pandas"), tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, members in {"one": ["a"], "two": ["a,b,c", "c,d"]}.items():
            pd.DataFrame({"members": members}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match=r"'one', 'two'.*sheet="):
        read(path)
    check(path, KITE, sheet="two")


def test_missing_values(tmp_path):
    path = write(tmp_path, "a.csv", "vertex,edge\na,e\nb,e\nc,NA\nd,NA\n")
    with pytest.warns(UserWarning, match="line 4.*'NA' is read as text.*missing="):
        assert read(path).hypergraphs.num_edges == 2
    assert read(path, missing="NA").hypergraphs.num_edges == 1
    quoted = write(
        tmp_path, "b.csv", '"vertex","edge"\n"1","NA","e"\n"2","b, NA,","e"\n"3",NA,"f"\n'
    )
    assert read(quoted).hypergraphs[0].edges == (("NA", "b, NA,"), ())


def test_bensons_folders(tmp_path):
    files = {
        "hyperedges": "1,2,3\n3,4\n",
        "node-labels": "2\n1\n1,2\n1\n1\n",
        "label-names": "x y\nz\n",
    }
    for part, content in files.items():
        write(tmp_path, f"{part}-toy.txt", content)
    h = read(tmp_path).hypergraphs[0]
    assert (h.vertices, h.vertex_labels[:3]) == ((1, 2, 3, 4, 5), ("z", "x y", ("x y", "z")))
    assert "labels beside it" in check(tmp_path / "hyperedges-toy.txt", KITE).summary()["notes"][0]
    check(CASES / "simplices/toy-nverts.txt", KITE)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("contact-high-school-classes", (327, 7818, 9)), ("senate-committees", (282, 315, 2))],
)
def test_bensons_real_data(beside, name, sizes):
    summary = read(beside(f"benson/{name}")).summary()
    assert (summary["vertices"], summary["edges"], summary["vertex_labels"]) == sizes


def test_what_xgi_writes(tmp_path):
    xgi = pytest.importorskip("xgi")
    H = xgi.Hypergraph(list(KITE.edges))
    xgi.write_edgelist(H, tmp_path / "a.txt")
    check(tmp_path / "a.txt", KITE)
    check(write(tmp_path, "a.json", json.dumps(xgi.to_hypergraph_dict(H))), KITE)
    (tmp_path / "set").mkdir()
    xgi.write_hif_collection([H, H], str(tmp_path / "set"), "toy")
    assert read(tmp_path / "set").names == ("toy_0.json", "toy_1.json")
    with pytest.raises(ValueError, match="read the folder"):
        read(tmp_path / "set/toy_collection_information.json")


def test_json_of_several_hypergraphs(tmp_path):
    dataset = read(write(tmp_path, "a.json", json.dumps({"kite": KITE.edges, "path": PATH.edges})))
    assert (dataset.names, list(dataset.hypergraphs)) == (("kite", "path"), [KITE, PATH])


@pytest.mark.parametrize("name", ["named.txt", "table.csv.xz", "table.csv.zip", "lists.json"])
def test_standard_input(monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((CASES / name).read_bytes())))
    check("-", KITE)


@pytest.fixture
def classes(tmp_path):
    for name in ("set/kites/a.edges", "set/kites/b.edges", "set/paths/c.edges"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path, name, "0 1 2\n2 3\n" if "kites" in name else "0 1\n1 2\n2 3\n")
    return tmp_path / "set"


def test_a_subfolder_for_each_class(classes, tmp_path):
    for path in (classes, shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "set")):
        dataset = read(path)
        assert dataset.names == ("kites/a.edges", "kites/b.edges", "paths/c.edges")
        assert dataset.class_indices.tolist() == [0, 0, 1]
    assert repr(dataset) == "Dataset(3 hypergraphs, 12 vertices, 7 hyperedges, 2 classes)"
    (classes / "kites").rename(classes / "train")
    with pytest.raises(ValueError, match="classes or splits"):
        read(classes)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("name,target\nb.edges,y\na.edges,x\n", ["x", "y"]),
        ("b\t0.5\na\t2\n", [2.0, 0.5]),
        ("Class;Year;File\n1;2020;a\n-1;2021;b\n", [1, -1]),
        ("My data\nfile;y\na;1,5\nb;2,25\n", [1.5, 2.25]),
    ],
)
def test_a_table_of_targets(classes, table, expected):
    folder = classes / "kites"
    assert read(folder, targets=write(folder, "labels.csv", table)).targets.tolist() == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a,x\nc,y\n", "no row for 'b.edges'"),
        ("a,x\nb,y\na,z\n", "line 3: 'a' has another"),
        ("name,y\na,\nb,\n", "no target"),
    ],
)
def test_faults_in_a_table_of_targets(classes, table, message):
    with pytest.raises(ValueError, match=message):
        read(classes / "kites", targets=write(classes.parent, "labels.csv", table))


def test_class_indices_suit_cross_entropy(tmp_path):
    indices = read(write_tu(tmp_path)).class_indices
    assert (indices.tolist(), indices.dtype) == ([0, 1, 0], np.int64)
