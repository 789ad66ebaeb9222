"""The formats in which people keep many graphs, formulas, codes and sets."""

import gzip
import json
import random
import shutil

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import Hypergraph, HypergraphBatch, cli, is_isomorphic, read
from hwl_torch.io import from_hypergraphx, from_networkx, from_pyg
from hwl_torch.io.files.tools import scanning
from tests.io.samples import FORMATS, MORE_FORMATS, write

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def edges_of(h):
    return h.num_vertices, sorted(h.edges)


@pytest.mark.parametrize("name", MORE_FORMATS)
def test_a_path_with_and_without_its_suffix(tmp_path, name):
    if name.endswith("sdf"):
        pytest.importorskip("rdkit")
    for each in (name, "a"):
        h = read(write(tmp_path, each, MORE_FORMATS[name]))[0]
        assert is_isomorphic(Hypergraph(h.edges), [[0, 1], [1, 2]])


class TestGraph6:
    def test_the_examples_of_the_specification(self, tmp_path):
        a, b, c = read(write(tmp_path, "a.g6", "DQc\n:Fa@x^\n&DI?AO?\n")).hypergraphs
        assert edges_of(a) == (5, [(0, 2), (0, 4), (1, 3), (3, 4)]) and a.roles is None
        assert edges_of(b) == (7, [(0, 1), (0, 2), (1, 2), (5, 6)])
        arcs = [(0, 2), (0, 4), (3, 1), (3, 4)]
        assert c == Hypergraph(arcs, 5, roles=[("tail", "head")] * 4)

    @given(
        st.lists(
            st.tuples(st.sampled_from([0, 2, 3, 4, 8, 16, 17, 63, 70]), st.booleans()), min_size=1
        ),
        st.randoms(use_true_random=True),
    )
    def test_against_networkx(self, tmp_path, shapes, rng):
        lines, expected = [], []
        for n, is_sparse in shapes:
            graph = nx.empty_graph(n, nx.MultiGraph if is_sparse else nx.Graph)
            pairs = [sorted(rng.choices(range(n), k=2)) for _ in range(rng.randint(0, 2 * n))]
            graph.add_edges_from((u, v) for u, v in pairs if is_sparse or u != v)
            encode = nx.to_sparse6_bytes if is_sparse else nx.to_graph6_bytes
            lines.append(encode(graph, header=rng.random() < 0.2))
            expected.append((n, sorted(tuple(sorted(set(edge))) for edge in graph.edges())))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(scanning, "_BLOCK", 100)
            found = read(write(tmp_path, "a", b"".join(lines))).hypergraphs
        assert list(map(edges_of, found)) == expected

    def test_real(self, beside, capsys):
        assert cli.run(["classes", str(beside("graph6/graph8c.g6")), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["isomorphism_classes"] == 11_117
        path = beside("graph6/brec-cfi.g6")
        expected = from_networkx(nx.read_graph6(path))
        assert list(map(edges_of, read(path).hypergraphs)) == list(map(edges_of, expected))


class TestCnf:
    def test_literals_variables_and_clauses(self, tmp_path):
        h = read(write(tmp_path, "a.cnf", "c x\np cnf 2 3\n1\n-2 0 2 0\nc y\n0\n%\n0\n"))[0]
        assert h == Hypergraph(
            [[1, -1], [2, -2], [1, -2], [2], []],
            vertices=[1, -1, 2, -2],
            edge_labels=["variable"] * 2 + [None] * 3,
        )

    @given(st.lists(st.lists(st.sampled_from([1, 2, 3, 4, -1, -2, -3, -4]))), st.randoms())
    def test_renaming_and_flipping_change_nothing(self, tmp_path, clauses, rng):
        pytest.importorskip("igraph")

        def formula(rename):
            lines = [" ".join([*(str(rename(x)) for x in clause), "0"]) for clause in clauses]
            rng.shuffle(lines)
            return read(write(tmp_path, "a.cnf", "\n".join([f"p cnf 4 {len(lines)}", *lines])))

        new = [0] + [v * rng.choice([1, -1]) for v in rng.sample(range(1, 5), 4)]
        assert is_isomorphic(formula(int), formula(lambda x: new[abs(x)] * (x // abs(x))))

    def test_both_kinds_of_wcnf(self, tmp_path):
        top = 2**63 + 5
        old = write(tmp_path, "a", f"p wcnf 2 4 {top}\n{top} 1 2 0\n0 -1 0\n7 0\n{2**62} 2 0\n")
        new = write(tmp_path, "b", f"c new\nh 1 2 0\n0 -1 0\n7 0\n{2**62} 2 0\n")
        assert read(old)[0] == read(new)[0]
        assert read(new)[0].edge_labels[2:] == (None, "soft", "soft", "soft")
        assert read(new)[0].edge_attributes[2:, 0].tolist() == [0, 0, 7, 2**62]
        assert read(old, edge_label="weight")[0].edge_labels[2:] == (None, 0, 7, 2**62)


def test_ogb(tmp_path):
    folder = shutil.copytree(FORMATS / "ogb", tmp_path / "ogb")
    write(folder / "raw", "node-feat.csv", "0.5\n1\n2\n3\n4\n")
    for file in list((folder / "raw").iterdir()):
        write(file.parent, f"{file.name}.gz", gzip.compress(file.read_bytes()))
        file.unlink()
    for path in (folder, folder / "raw", shutil.make_archive(folder, "zip", tmp_path, "ogb")):
        dataset = read(path)
        assert dataset[1] == (Hypergraph([[0, 1]], edge_labels=[(3, 0, 1)]), 1)
        assert dataset.hypergraphs.vertex_attributes[:, 0].tolist() == [0.5, 1, 2, 3, 4]
    assert read(folder, edge_attributes="features")[1][0].edge_attributes.tolist() == [[3, 0, 1]]
    write(folder / "raw", "graph-label.csv.gz", "1,0,1\n0,1,0\n")
    assert read(folder).targets.tolist() == [[1, 0, 1], [0, 1, 0]]
    write(folder / "raw", "edge.csv.gz", "0,1\n1,2\n3,4\n")
    with pytest.raises(ValueError, match=r"edge\.csv\.gz, line 3: an id is out of its graph's"):
        read(folder)


def test_records(tmp_path):
    assert read(FORMATS / "rows.jsonl").targets.tolist() == [0, 1]
    assert read(FORMATS / "triangulations.json").names == ("a",)
    row = {
        "edge_index": [[0, 1], [1, 0]],
        "node_feat": [[6], [8], [8]],
        "edge_attr": [[1], [3]],
        "y": [0.5],
    }
    path = write(tmp_path, "a.jsonl", f"{json.dumps(row)}\n" * 2)
    h, target = read(path, vertex_label="node_feat", edge_label=())[1]
    assert (h.vertex_labels, h.edge_attributes.tolist(), target) == ((6, 8, 8), [[2]], 0.5)
    path = write(tmp_path, "a.json", json.dumps([{"a": [[1, 2]], "b": [[3]], "kind": "x"}]))
    with pytest.raises(ValueError, match=r"\['a', 'b'\] could each hold"):
        read(path)
    assert read(path, columns={"members": "b", "target": "kind"})[0] == (Hypergraph([[3]]), "x")
    path = write(
        tmp_path, "a.jsonl", '{"by": ["a", "b"], "weight": 2}\n{"by": ["b"], "weight": 1}\n'
    )
    assert read(path)[0] == Hypergraph([["a", "b"], ["b"]], edge_attributes=[2, 1])
    assert read(write(tmp_path, "a.jsonl", "[0, 1]\n[1, 2]\n"))[0].edges == ((0, 1), (1, 2))


def test_records_as_other_tools_save_them(tmp_path):
    for record in (
        {"edge_index": [[0.0, 1.0], [1.0, 0.0]]},
        {"faces": [[0.0, 1.0]], "at": [[0.5]]},
    ):
        for text in (json.dumps(record), json.dumps([record], indent=1)):
            assert read(write(tmp_path, "a.jsonl", text))[0] == Hypergraph([[0, 1]])


def test_what_hypergraphx_writes(tmp_path):
    hgx, files = pytest.importorskip("hypergraphx"), pytest.importorskip("hypergraphx.readwrite")
    plain = hgx.Hypergraph([(1, 2, 3), (3, 4)], weighted=True, weights=[2, 0.5])
    plain.add_node(9)
    for H in (hgx.DirectedHypergraph([((1, 2), (3,))]), plain):
        files.save_hypergraph(H, str(tmp_path / "a.json"), fmt="json")
        assert is_isomorphic(read(tmp_path / "a.json"), from_hypergraphx(H))
    assert read(tmp_path / "a.json")[0].edge_attributes.tolist() == [[2], [0.5]]


def test_gspan_and_orchid(tmp_path):
    dataset = read(FORMATS / "two-graphs.gspan")
    assert dataset.names == ("0", "1")
    assert dataset[1] == Hypergraph(
        [[0, 1], [1, 2]], 3, vertex_labels=[6, 6, 7], edge_labels=[1, 2]
    )
    dataset = read(write(tmp_path, "a.chg.tsv", '7\t9.0\t2\n3\t"1"\n7\t2\n'))
    assert dataset[0].vertices == tuple(range(1, 10))
    assert (dataset.names, [h.edges for h in dataset]) == (("7", "3"), [((2, 9), (2,)), ((1,),)])


@pytest.mark.parametrize("end", [",", ";;"])
def test_gspan_with_a_separator_after_every_line(tmp_path, end):
    plain = FORMATS / "two-graphs.gspan"
    dataset = read(write(tmp_path, "a.gspan", plain.read_text().replace("\n", f"{end}\n")))
    assert dataset.names == ("0", "1")
    assert list(dataset.hypergraphs) == list(read(plain).hypergraphs)
    h = read(write(tmp_path, "b.gspan", "t # 0\nv 0 ,\nv 1 ;\ne 0 1 ,\n"))[0]
    assert (h.vertex_labels, h.edge_labels) == ((",", ";"), (",",))


def test_gmt_patoh_and_alist(tmp_path):
    h = read(
        write(tmp_path, "a.gmt", "A b\t\tg1,1.0\tg2,0.5\t\nC\tsome words\tg2\n"), edge_label="name"
    )[0]
    assert (h.edges, h.edge_labels) == ((("g1", "g2"), ("g2",)), ("A b", "C"))
    h = read(write(tmp_path, "a.u", "% x\n0 3 2 4 3 2\n5 0 1\n7 1 2\n1 2 3\n4 5 6\n"))[0]
    assert (h.edges, h.edge_attributes.tolist()) == (((0, 1), (1, 2)), [[5], [7]])
    assert h.vertex_attributes.tolist() == [[1, 2], [3, 4], [5, 6]]
    unpadded = (FORMATS / "checks.alist").read_text().replace(" 0", "")
    for path in (FORMATS / "checks.alist", write(tmp_path, "4.2.1", unpadded)):
        assert read(path)[0].edges == ((1, 2, 3), (2, 4))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "pajek"])
def test_what_networkx_writes(tmp_path, format, kind):
    rng, graph = random.Random(0), kind()
    graph.add_nodes_from(["Zoë", "a b", "c", "d", "alone"], kind="x")
    graph.add_edges_from(
        (*rng.choices(["Zoë", "a b", "c", "d"], k=2), {"weight": i / 2}) for i in range(12)
    )
    getattr(nx, f"write_{format}")(graph, tmp_path / "a.txt")
    found = read(tmp_path / "a.txt", vertex_label=())[0]
    expected = from_networkx(graph, vertex_label=(), edge_attributes="weight")
    assert found == expected and found.edge_attributes is not None
    if format != "pajek":
        assert read(tmp_path / "a.txt", vertex_label="kind")[0].vertex_labels == ("x",) * 5


def test_what_networkx_would_lose(tmp_path):
    text = '*Vertices 3\n1 "a"\n2 "a"\n*Arcs\n1 2\n*Edgeslist\n3 1 2\n'
    assert read(write(tmp_path, "a.net", text), vertex_label=())[0] == Hypergraph(
        [[1, 2], [3, 1], [3, 2]], roles=[("tail", "head"), None, None]
    )
    head, _, graph = MORE_FORMATS["path.graphml"].removesuffix("</graphml>\n").partition("\n")
    assert len(read(write(tmp_path, "a.graphml", f"{head}{graph}{graph}</graphml>"))) == 2
    nested = graph.replace('<node id="a"/>', '<node id="a"><graph><node id="z"/></graph></node>')
    with pytest.raises(ValueError, match="3 of its 4 nodes"):
        read(write(tmp_path, "a.graphml", f"{head}{nested}</graphml>"))


def test_no_entity_is_followed(tmp_path):
    secret = write(tmp_path, "secret", "hidden")
    text = MORE_FORMATS["path.graphml"].replace("<graph ", "<desc>&e;</desc><graph ")
    for start in (f'[<!ENTITY e SYSTEM "{secret.as_uri()}">]', f'SYSTEM "{secret.as_uri()}"'):
        with pytest.raises(ValueError, match=r"line \d: .*entity"):
            read(write(tmp_path, "a.xml", f"<!DOCTYPE graphml {start}>\n{text}"))


def test_the_faces_of_a_mesh():
    pyg = pytest.importorskip("torch_geometric.data")
    mesh = pyg.Data(pos=torch.zeros(5, 3), face=torch.tensor([[0, 1], [1, 2], [2, 3]]))
    expected = Hypergraph([[0, 1, 2], [1, 2, 3]], 5)
    assert list(HypergraphBatch.from_list(pyg.Batch.from_data_list([mesh] * 2))) == [expected] * 2
    with pytest.warns(UserWarning, match="no edge_index, hyperedge_index or face"):
        from_pyg(pyg.Data(pos=mesh.pos))
    mesh.edge_index = torch.tensor([[0, 1], [1, 0]])
    with pytest.warns(UserWarning, match="only the index is read"):
        assert from_pyg(mesh).num_edges == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.g6", "DhC\n\nDh\n", "line 3: 'Dh' has the wrong length"),
        ("a.g6", "DhC\nD1C\n", "line 2: 'D1C' has a character"),
        ("a.g6", "DhD\n", "line 1: .*past the end"),
        ("a.s6", ":DaYn\n;a\n", "line 2: .*incremental"),
        ("a.cnf", "c\np cnf 2 2\n1 0\n", "line 2: .*promises 2 clauses, but 1"),
        ("a.cnf", "p cnf 2 2\n1 0\n\n-3 0\n", "line 4: the literal -3"),
        ("a.cnf", "p cnf 2 1\na 1 0\n", "line 2: .*'a'"),
        ("a.cnf", "p cnf 2 1\n1-2 0\n", "line 2: .*'1-2'"),
        ("a.wcnf", "h 1 0\n-1 2 0\n", "line 2: a weight is"),
        ("a.wcnf", "h 1 0\n3 2\n", "line 2: .*no 0"),
        ("a.patoh", "1 3 1 3\n1 2\n", "line 1: .*3 pins, but 2"),
        ("a.patoh", "1 3 1 2\n1 4\n", "line 2: the vertex 4"),
        ("a.alist", "2 1\n1 1\n1 0\n1\n1\n0\n2\n", "line 7: .*disagree"),
        ("a.gmt", "A\tna\tg\nB na g\n", "line 2: .*tabs"),
        ("a.gspan", "t # 0\nv 0 1\ne 0 1 1\n", "line 3: an end of this edge"),
        ("a.gspan", "t # 0\nv 0 1\nv 0 2\n", "line 3: .*twice"),
        ("a.jsonl", "[[0]]\n\n[[0]\n", "line 3: invalid JSON"),
        (
            "a.jsonl",
            '{"edge_index": [[0], [1]]}\n{"edge_index": [[0], [1, 2]]}\n',
            "line 2: edge_index must",
        ),
        (
            "a.jsonl",
            '{"edges": [[0]], "y": 0.5}\n{"edges": [[0]], "y": "n/a"}\n',
            "line 2: the target",
        ),
        ("a.net", "*Vertices 2\n*Edges\n1 3\n", "line 3: .*from 1 to 2"),
        ("a.graphml", "<graphml>\n<graph>\n</graphml>", "line 3: invalid GraphML"),
        ("a.gml", "graph [\n node [ id 1 ] ? ]", "line 2: invalid GML"),
    ],
)
def test_faults_give_the_line(tmp_path, name, content, message):
    with pytest.raises(ValueError, match=message) as raised:
        read(write(tmp_path, name, content))
    assert str(raised.value).count(name) == 1
