import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
import torch

from hwl_torch import HWLVectorizer, Hypergraph, HypergraphBatch, io, is_isomorphic, wl_hash
from tests.io.samples import EDGES, INCIDENCES, PLAIN

ARCS = Hypergraph([[0, 1], [1, 2]], roles=[["tail", "head"]] * 2)


def check(thing, expected):
    """It works as X, in a list, and as one side of a pair."""
    assert wl_hash(thing) * 2 == wl_hash([thing, expected])
    assert (
        HWLVectorizer().fit_transform([thing]) != HWLVectorizer().fit_transform([expected])
    ).nnz == 0
    assert is_isomorphic(thing, expected)


def test_xgi():
    xgi = pytest.importorskip("xgi")
    H = xgi.Hypergraph(EDGES)
    check(H, PLAIN)
    H.add_node("alone", kind=["a", 1])
    H.add_edge([2, 3], kind="again")
    labelled = io.from_xgi(H, vertex_label="kind", edge_label="kind")
    assert (labelled.vertex_labels[-1], labelled.edge_labels[-2:]) == (("a", 1), (None, "again"))
    check(xgi.DiHypergraph([([0], [1]), ([1], [2])]), ARCS)
    check(xgi.DiHypergraph([([0], [0])]), Hypergraph([[0, 0]], roles=[["tail", "head"]]))
    check(xgi.SimplicialComplex([[0, 1, 2]]), Hypergraph([[0, 1, 2], [0, 1], [1, 2], [0, 2]]))


def test_hypernetx():
    hnx = pytest.importorskip("hypernetx")
    check(hnx.Hypergraph(EDGES), PLAIN)
    H = hnx.Hypergraph(
        {"z": {"a": {"as": "boss"}, "b": {}}, "y": {"b": {}}},
        node_properties={"a": {"kind": 1}},
        edge_properties={"z": {"kind": "pair"}, "y": {"kind": "loop"}},
    )
    expected = Hypergraph(
        [["a", "b"], ["b"]],
        vertex_labels={"a": 1},
        edge_labels=["pair", "loop"],
        roles=[["boss", None], None],
    )
    check(io.from_hypernetx(H, vertex_label="kind", edge_label="kind", role="as"), expected)
    check(hnx.Hypergraph(), Hypergraph([]))


def test_dhg():
    dhg = pytest.importorskip("dhg")
    check(dhg.Hypergraph(6, EDGES), Hypergraph(EDGES, 6))
    check(dhg.Graph(3, [(0, 1)]), Hypergraph([[0, 1]], 3))
    check(dhg.DiGraph(3, [(0, 1), (1, 2)]), ARCS)
    assert io.from_dhg(
        dhg.Hypergraph(2, [[0, 1]]), vertex_labels=torch.tensor([4, 5])
    ).vertex_labels == (4, 5)


def test_networkx():
    nx = pytest.importorskip("networkx")
    G = nx.MultiGraph([(5, 6), (5, 6), (6, 6)])
    check(Hypergraph(G.edges), Hypergraph([[0, 1], [0, 1], [1]]))
    G.add_node("alone", atom="C", charge=1)
    check(G, Hypergraph([[0, 1], [0, 1], [1]], 3))
    assert io.from_networkx(G, vertex_label=["atom", "charge"]).vertex_labels[-1] == ("C", 1)
    check(nx.DiGraph([(0, 1), (1, 2)]), ARCS)


def test_pytorch_geometric():
    pyg = pytest.importorskip("torch_geometric.data")
    from torch_geometric.data.hypergraph_data import HyperGraphData

    index, square = torch.tensor(INCIDENCES).T, torch.tensor([[0, 0, 1], [0, 1, 2]])
    nothing = torch.zeros(2, 0, dtype=torch.long)
    check(HyperGraphData(x=torch.ones(5, 1), edge_index=index), PLAIN)
    check(HyperGraphData(x=torch.ones(3, 1), edge_index=square), Hypergraph([[0], [0], [1]], 3))
    check(HyperGraphData(edge_index=nothing, num_nodes=2), Hypergraph([], 2))
    for make, name in ((HyperGraphData, "edge_index"), (pyg.Data, "hyperedge_index")):
        items = [
            make(x=torch.ones(n, 1), **{name: i}) for n, i in ((6, index), (4, square), (5, index))
        ]
        batch = HypergraphBatch.from_list(pyg.Batch.from_data_list(items))
        assert list(batch) == [Hypergraph(EDGES, 6), Hypergraph([[0], [0], [1]], 4), PLAIN]

    arcs = torch.tensor([[0, 1, 1, 2, 2, 0, 1], [1, 0, 2, 1, 2, 1, 0]])
    graph = pyg.Data(x=torch.tensor([[7.0], [7], [8], [9]]), edge_index=arcs)
    check(graph, Hypergraph([[0, 1], [1, 2], [2], [0, 1]], 4))
    assert io.from_pyg(graph, vertex_label="x").vertex_labels == (7, 7, 8, 9)
    check(io.from_pyg(pyg.Data(edge_index=torch.tensor([[0, 1], [1, 2]])), directed=True), ARCS)
    with pytest.raises(TypeError, match="HeteroData"):
        wl_hash(pyg.HeteroData())


def test_a_pytorch_geometric_batch_keeps_isolated_vertices():
    """With as many vertices as hyperedges, the library's own count loses the trailing ones."""
    pyg = pytest.importorskip("torch_geometric.data")
    from torch_geometric.data.hypergraph_data import HyperGraphData

    item = HyperGraphData(x=torch.ones(3, 1), edge_index=torch.tensor([[0, 0, 1], [0, 1, 2]]))
    assert (
        list(io.from_pyg(pyg.Batch.from_data_list([item, item])))
        == [Hypergraph([[0], [0], [1]], 3)] * 2
    )


@pytest.mark.parametrize(
    "kind",
    [
        np.array,
        np.ndarray.tolist,
        sp.csr_array,
        sp.coo_matrix,
        torch.tensor,
        lambda m: torch.tensor(m).to_sparse(),
    ],
)
def test_incidence_matrices(kind):
    matrix = np.zeros((6, 5))
    matrix[tuple(zip(*INCIDENCES, strict=True))] = 1
    assert io.from_incidence_matrix(kind(matrix)) == Hypergraph([*EDGES, []], 6)
    assert io.from_incidence_matrix(kind(np.array([[-1, 0], [1, -1], [0, 1]])), signed=True) == ARCS
    with pytest.raises(ValueError, match=r"entry \(0, 0\) is 2"):
        io.from_incidence_matrix(kind(2 * matrix))


def test_dataframes():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(INCIDENCES, columns=["Node", "paper"])
    before = frame.copy()
    assert io.from_dataframe(frame, columns={"edge": "paper"}).hypergraphs[0] == PLAIN
    assert frame.equals(before)
    frame = pd.DataFrame(
        {
            "hypergraph": list("aab"),
            "vertex": [1, None, 1],
            "edge": list("efe"),
            "target": [0, 0, 1],
        }
    )
    dataset = io.from_dataframe(frame)
    assert (dataset.hypergraphs[0].edges, dataset.targets.tolist()) == (((1,), ()), [0, 1])
    with pytest.raises(ValueError, match=r"row 0.*bin"):
        io.from_dataframe(frame.assign(vertex_label=0.5))
    with pytest.raises(TypeError, match="from_dataframe"):
        wl_hash(frame)


def test_no_optional_library_is_imported():
    code = (
        "import sys, hwl_torch; hwl_torch.HWLKernel()([[[0, 1]]]);"
        "print({'xgi', 'hypernetx', 'dhg', 'torch_geometric', 'networkx', 'igraph', 'matplotlib'}"
        " & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
