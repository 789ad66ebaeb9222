import subprocess
import sys
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
import torch
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from hwl_torch import (
    HWLKernel,
    HWLVectorizer,
    Hypergraph,
    HypergraphBatch,
    generators,
    io,
    is_isomorphic,
    wl_hash,
)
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
    check(dhg.Hypergraph(6, list(EDGES)), Hypergraph(EDGES, 6))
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


@pytest.mark.slow
def test_no_optional_library_is_imported():
    code = (
        "import sys, hwl_torch; hwl_torch.HWLKernel()([[[0, 1]]]);"
        "print({'xgi', 'hypernetx', 'dhg', 'torch_geometric', 'networkx', 'igraph', 'matplotlib'}"
        " & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_pairs_of_a_hypergraph_and_its_target():
    dataset = generators.rhg(40, ["flower", "lattice"])
    expected = list(dataset.hypergraphs)
    train, test = train_test_split(dataset, shuffle=False)
    assert list(HypergraphBatch.from_list(train + test)) == expected
    for targets in ("a", np.array([1, 0]), [1, 0]):
        assert list(HypergraphBatch.from_list([(h, targets) for h in expected])) == expected
    assert list(HypergraphBatch.from_list([(EDGES, 1), (EDGES, np.array([0, 1]))])) == [PLAIN] * 2
    assert is_isomorphic(dataset[0], expected[0]) and len(wl_hash(dataset[0])) == 1
    model = make_pipeline(HWLKernel(), SVC(kernel="precomputed"))
    scores = (cross_val_score(model, X, dataset.targets, cv=2) for X in (dataset, expected))
    assert np.array_equal(*scores)
    with pytest.raises(TypeError):
        wl_hash([[PLAIN, PLAIN], [PLAIN, PLAIN]])


@pytest.mark.parametrize(
    "form", ["pairs", "neighbors", "weights", "matrix", "rows", "sparse", "object"]
)
def test_grakels_forms_give_its_values(form):
    grakel, nx = pytest.importorskip("grakel"), pytest.importorskip("networkx")
    X = []
    for seed in range(6):
        G = nx.connected_watts_strogatz_graph(5 + seed, 2 + seed % 3, 0.4, seed=seed)
        arcs, labels = set(G.to_directed().edges), {v: "CNO"[v * seed % 3] for v in G}
        edges = {
            "neighbors": nx.to_dict_of_lists(G),
            "weights": dict.fromkeys(arcs, 1.0),
            "matrix": nx.to_numpy_array(G),
            "rows": nx.to_numpy_array(G).tolist(),
            "sparse": sp.csr_matrix(nx.to_numpy_array(G)),
        }.get(form, arcs)
        item = [edges, labels, {arc: sum(arc) % 2 for arc in arcs}]
        X.append(grakel.Graph(*item) if form == "object" else item)
    ours = HWLKernel(init="labels", normalize=False).fit_transform(X)
    assert np.array_equal(ours, grakel.WeisfeilerLehman(n_iter=4).fit_transform(X))
    assert set(io.from_grakel(X[1], edge_labels=True).edge_labels) <= {0, 1}


def test_what_grakels_forms_leave_open():
    bonds = [[{(0, 1), (1, 0)}, dict(enumerate(atoms))] for atoms in ("CC", "NO")]
    assert HWLKernel()(bonds)[0, 1] == 0
    with pytest.warns(UserWarning, match="one way only"):
        wl_hash([[{(0, 1)}, {0: "C", 1: "C"}]])
    with pytest.warns(UserWarning, match="from_grakel or Hypergraph"):
        wl_hash([[{(0, 1), (1, 0)}]])


def test_hypergraphx():
    hgx = pytest.importorskip("hypergraphx")
    H = hgx.Hypergraph(list(map(tuple, EDGES)), weighted=True, weights=[1, 2, 3, 4])
    check(H, PLAIN)
    assert io.from_hypergraphx(H, edge_attributes="weight").edge_attributes.sum() == 10
    check(hgx.DirectedHypergraph([((0,), (1,)), ((1,), (2,))]), ARCS)
    with pytest.raises(TypeError, match="hypergraphx TemporalHypergraph"):
        wl_hash([hgx.TemporalHypergraph()])


def test_igraph():
    igraph = pytest.importorskip("igraph")
    check(igraph.Graph(3, [(0, 1), (1, 2)], directed=True), ARCS)
    G = igraph.Graph(3, [(0, 1)], vertex_attrs={"name": [*"abc"], "mass": [1.5, 2, 3]})
    h = io.from_igraph(G, vertex_attributes="mass")
    assert (h.edges, h.vertex_attributes.tolist()) == ((("a", "b"),), [[1.5], [2], [3]])


def test_collections_given_to_a_converter():
    nx, pyg = pytest.importorskip("networkx"), pytest.importorskip("torch_geometric.datasets")
    graphs = [nx.path_graph(2), nx.path_graph(3)]
    assert list(io.from_networkx(graphs)) == list(map(io.from_networkx, graphs))
    assert len(io.from_pyg(pyg.FakeDataset(3, avg_num_nodes=5, avg_degree=2))) == 3
    assert len(io.from_adjacency_matrix(np.zeros((4, 2, 2)))) == 4
    with pytest.raises(
        TypeError, match=r"item 1: from_networkx takes a NetworkX graph.*Hypergraph"
    ):
        io.from_networkx([graphs[0], PLAIN])


def test_polars():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(INCIDENCES, ["vertex", "edge"], orient="row")
    for each in (frame, frame.lazy(), pl.DataFrame({"members": EDGES})):
        assert io.from_dataframe(each).hypergraphs[0] == PLAIN
    with pytest.raises(TypeError, match="from_dataframe"):
        wl_hash(frame)
    with pytest.warns(UserWarning, match="'which'.* not read"):
        io.from_dataframe(frame.with_columns(which=1))


class Network:
    edges = EDGES

    def __iter__(self):
        return iter(enumerate(EDGES))


@pytest.mark.parametrize(
    ("X", "name"),
    [
        (Network(), "Network"),
        ([Network()], "Network"),
        ([[{"a": 1}, {"b": 2}]], "dict"),
        ([[[0], {1: 2}, [3]]], "dict"),
    ],
)
def test_what_would_be_iterated_blindly_is_refused(X, name):
    with pytest.raises(TypeError, match=name):
        wl_hash(X)


@pytest.mark.parametrize("kind", [np.array, sp.csr_array, torch.tensor])
def test_adjacency_matrices(kind):
    matrix = kind(np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]]))
    assert io.from_adjacency_matrix(matrix, directed=True) == ARCS
    weighted = io.from_adjacency_matrix(2 * (matrix + matrix.T))
    assert (weighted.edges, weighted.edge_attributes.tolist()) == (((0, 1), (1, 2)), [[2], [2]])
    with pytest.raises(ValueError, match="directed=True"):
        io.from_adjacency_matrix(matrix)
    with pytest.raises(TypeError, match="from_adjacency_matrix"):
        wl_hash([matrix])


def test_a_list_as_a_label_is_a_tuple():
    assert Hypergraph([], 1, vertex_labels=[["a", [1]]]).vertex_labels == (("a", (1,)),)


def test_labels_on_one_side_only_are_pointed_out():
    labelled = Hypergraph(EDGES, 5, vertex_labels=[0] * 5)
    for estimator in (HWLKernel(), HWLVectorizer()):
        with pytest.warns(UserWarning, match="the fitted hypergraphs have vertex labels"):
            estimator.fit([labelled]).transform([PLAIN])
        with pytest.warns(UserWarning, match="the new hypergraphs have vertex labels"):
            estimator.fit([PLAIN]).transform([labelled])
        with warnings.catch_warnings(action="error"):
            estimator.fit([labelled, PLAIN]).transform([PLAIN])
            estimator.set_params(init="degree").fit([labelled]).transform([PLAIN])


@pytest.mark.parametrize("with_attributes", [False, True])
def test_a_pytorch_geometric_batch_whose_edges_were_dropped(with_attributes):
    pyg = pytest.importorskip("torch_geometric.data")
    index, weights = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]]), torch.tensor([1.0, 1, 2, 4])
    batch = pyg.Batch.from_data_list([pyg.Data(torch.ones(3, 1), index, weights)] * 2)
    kept = torch.tensor([6, 7, 0, 1, 4, 5])
    batch.edge_index = batch.edge_index[:, kept]
    if with_attributes:
        batch.edge_attr = batch.edge_attr[kept]
    converted = io.from_pyg(batch)
    assert list(converted) == [Hypergraph([[0, 1]], 3), Hypergraph([[1, 2], [0, 1]])]
    assert (converted.edge_attributes is not None) == with_attributes
    assert not with_attributes or converted.edge_attributes.tolist() == [[1], [3], [1]]
    assert batch.edge_index.shape == (2, 6)
