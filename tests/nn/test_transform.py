"""`AddHWLEncoding` and `to_pyg`, on the objects of PyTorch Geometric."""

import numpy as np
import pytest
import torch
from hypothesis import given

from hwl_torch import (
    Dataset,
    HWLProfile,
    Hypergraph,
    HypergraphBatch,
    generators,
    io,
    wl_hash,
    wl_sequence,
)
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.nn import AddHWLEncoding, return_probabilities
from tests.support import collections, hypergraphs, ring

pyg = pytest.importorskip("torch_geometric.data")
GRAPHS = [Hypergraph(ring(5), 7), Hypergraph([], 2), Hypergraph([[2, 0], [0, 1], [1, 3]], 4)]
HYPERGRAPHS = [Hypergraph([[3, 1, 0], [], [1]], 5), Hypergraph([], 1), Hypergraph([[0, 1, 2]])]
BOTH = pytest.mark.parametrize("X", [GRAPHS, HYPERGRAPHS], ids=["graphs", "hypergraphs"])


def expected(X):
    return torch.cat([return_probabilities(X), HWLProfile(per_vertex=True)(X).float()], dim=1)


def joined(items, name="hwl"):
    return torch.cat([item[name] for item in items])


@given(collections())
def test_the_columns(graphs):
    X = hypergraphs(
        [g._replace(roles=None, edges=[sorted(set(e)) for e in g.edges]) for g in graphs]
    )
    torch.testing.assert_close(joined(AddHWLEncoding()(io.to_pyg(X))), expected(X))


@BOTH
def test_one_item_a_list_and_a_batch_agree(X):
    items, transform = io.to_pyg(X), AddHWLEncoding()
    torch.testing.assert_close(joined(map(transform, items)), expected(X))
    batch = transform(pyg.Batch.from_data_list(items))
    torch.testing.assert_close(batch.hwl, expected(X))
    torch.testing.assert_close(joined(batch.to_data_list()), expected(X))
    assert not any("hwl" in item for item in items)


def test_pygs_own_hypergraphs_in_a_batch():
    from torch_geometric.data.hypergraph_data import HyperGraphData

    X = list(generators.rhg(4).hypergraphs)
    items = [
        HyperGraphData(edge_index=d.edge_index, x=torch.ones(d.num_nodes, 1)) for d in io.to_pyg(X)
    ]
    torch.testing.assert_close(AddHWLEncoding()(pyg.Batch.from_data_list(items)).hwl, expected(X))


def test_as_a_pre_transform_and_on_a_dataset(tmp_path):
    class Stored(pyg.InMemoryDataset):
        processed_file_names = ("data.pt",)

        def __init__(self, root, **options):
            super().__init__(root, log=False, **options)
            self.load(self.processed_paths[0])

        def process(self):
            self.save(list(map(self.pre_transform, io.to_pyg(GRAPHS))), self.processed_paths[0])

    dataset = Stored(str(tmp_path), pre_transform=AddHWLEncoding())
    torch.testing.assert_close(joined(dataset), expected(GRAPHS))
    again = AddHWLEncoding("walk", 3, "short")(dataset[[2, 0]])
    assert type(again) is Stored
    assert torch.equal(joined(again, "short"), return_probabilities(GRAPHS[::-2], 3))
    assert "short" not in dataset[0]


def test_other_fields_stay_and_x_can_take_the_columns():
    (data,) = io.to_pyg(GRAPHS[:1])
    data.x, data.note = torch.arange(7), "mine"
    result = AddHWLEncoding("walk", 2, attr_name=None)(data)
    assert result.x.tolist() == [[v, 0, 0.5 * (v < 5)] for v in range(7)]
    assert (result.note, data.x.shape) == ("mine", (7,))
    assert torch.equal(result.edge_index, data.edge_index)


def test_colors_follow_wl_and_the_labels():
    X = [
        Hypergraph([[0, 1], [1, 2], [2, 3]], 4, vertex_labels=v)
        for v in ([0, 1, 1, 0], [0, 1, 1, 2])
    ]
    colors = joined(AddHWLEncoding("colors", n_iter=2, vertex_label="node_type")(io.to_pyg(X)))
    assert (colors.shape, colors.dtype) == ((8, 3), torch.int64)
    for ours, level in zip(colors.T, wl_sequence(X, 2), strict=True):
        assert torch.equal(
            ours[:, None] == ours, level.vertex_colors[:, None] == level.vertex_colors
        )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"edge_index": torch.tensor([[0], [1]])}, "1 arcs have no opposite"),
        (
            {"edge_index": torch.tensor([[0, 1], [1, 0]]), "edge_weight": torch.ones(2)},
            "edge_weight",
        ),
    ],
)
def test_it_says_what_it_ignores(fields, message):
    with pytest.warns(LeftOutWarning, match=message):
        AddHWLEncoding()(pyg.Data(num_nodes=2, **fields))


def test_bad_input():
    wrong = pyg.Data(edge_index=torch.tensor([[0, 5], [5, 0]]), num_nodes=2)
    with pytest.raises(ValueError, match="item 3: the index has the vertex 5"):
        AddHWLEncoding()([*io.to_pyg(GRAPHS), wrong])
    with pytest.raises(TypeError, match="to_pyg"):
        AddHWLEncoding()(GRAPHS)
    with pytest.raises(ValueError, match="kinds"):
        AddHWLEncoding(["walks"])


@BOTH
def test_to_pyg_and_back(X):
    X = [
        Hypergraph(
            h.edges,
            h.num_vertices,
            vertex_labels=[f"v{v}" for v in range(h.num_vertices)],
            edge_labels=range(h.num_edges),
        )
        for h in X
    ]
    items = io.to_pyg(X)
    for source in items, pyg.Batch.from_data_list(items):
        back = io.from_pyg(source, vertex_label="node_type", edge_label="edge_type")
        assert list(wl_hash(back)) == list(wl_hash(X))


def test_to_pyg_keeps_arcs_attributes_and_targets():
    reals = {"vertex_attributes": [[0.5], [1.5]], "edge_attributes": [[2.5]]}
    arc = Hypergraph([[0, 1]], 2, roles=[["head", "tail"]], **reals)
    first, second = io.to_pyg(
        Dataset(HypergraphBatch.from_list([arc, arc]), np.array(["b", "a"]), ("a", "b"))
    )
    assert first.edge_index.tolist() == [[1], [0]]
    assert (first.x.tolist(), first.edge_attr.tolist()) == ([[0.5], [1.5]], [[2.5]])
    assert (first.y.tolist(), second.y.tolist()) == ([1], [0])
    (other,) = io.to_pyg([Hypergraph([[0, 1]], roles=[["in", "out"]])])
    assert (other.edge_index.tolist(), other.role) == ([[0, 1], [0, 0]], ["in", "out"])


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.uint8, torch.bool])
@pytest.mark.parametrize("n_features", [256, 258, 2048, 2**14])
def test_colors_joined_to_x_are_never_rounded(dtype, n_features):
    (item,) = io.to_pyg([Hypergraph([[i, i + 1] for i in range(40)] + [[0, 2]], 41)])
    item.x = torch.ones(41, 1, dtype=dtype)
    options = {"kinds": "colors", "n_iter": 30, "n_features": n_features}
    joined = AddHWLEncoding(**options, attr_name=None)(item).x
    assert torch.equal(joined[:, 1:].long(), AddHWLEncoding(**options)(item).hwl)


def test_whole_numbers_in_x_are_never_rounded():
    (item,) = io.to_pyg([[[0, 1]]])
    item.x = torch.tensor([[1], [2**24 + 1]])
    with pytest.raises(ValueError, match="float32 would round"):
        AddHWLEncoding(attr_name=None)(item)
