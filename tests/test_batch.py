import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import HWLKernel, Hypergraph, HypergraphBatch
from tests.support import collections, hypergraphs

ITEMS = [Hypergraph([["a", "b"]]), Hypergraph([]), Hypergraph([[0], [], [0, 2]], 3)]


@given(collections(), st.lists(st.integers(-20, 20), max_size=6))
def test_selection_equals_packing(backend, graphs, rows):
    items = hypergraphs(graphs)
    rows = [row for row in rows if -len(items) <= row < len(items)]
    batch, chosen = HypergraphBatch.from_list(items), [items[row] for row in rows]
    assert list(batch) == items
    assert list(batch[rows]) == chosen
    assert torch.equal(HWLKernel()(batch[rows]), HWLKernel()(chosen))
    assert list(HypergraphBatch.from_list([batch[rows], items[0], batch])) == [
        *chosen,
        items[0],
        *items,
    ]


def test_keys():
    batch = HypergraphBatch.from_list(ITEMS)
    assert batch[-1] == batch[np.int64(2)] == batch[torch.tensor(2)] == ITEMS[2]
    assert list(batch[::-2]) == [ITEMS[2], ITEMS[0]]
    for mask in ([True, False, True], np.array([True, False, True]), torch.tensor([0, 2])):
        assert list(batch[mask]) == [ITEMS[0], ITEMS[2]]
    assert list(pickle.loads(pickle.dumps(batch))) == ITEMS
    for key in (3, [0, -4], [True]):
        with pytest.raises(IndexError):
            batch[key]
    for key in (0.5, "a", [[0]], None, True):
        with pytest.raises(TypeError):
            batch[key]


def test_tensors_follow_pytorch_geometric():
    batch = HypergraphBatch.from_list(ITEMS)
    assert batch.hyperedge_index.tolist() == [[0, 1, 2, 2, 4], [0, 0, 1, 3, 3]]
    assert (batch.batch.tolist(), batch.edge_batch.tolist()) == ([0, 0, 2, 2, 2], [0, 2, 2, 2])
    assert batch.incidence().to_dense().nonzero().T.tolist() == batch.hyperedge_index.tolist()


def test_from_incidence():
    index, vertex_ptr = torch.tensor([[4, 1, 0, 2, 1], [1, 0, 0, 1, 0]]), torch.tensor([0, 2, 5])
    labels = torch.tensor([7.0, 7, 8, 8, 9])
    batch = HypergraphBatch.from_incidence(
        index,
        vertex_ptr,
        [0, 1, 3],
        vertex_labels=labels,
        edge_labels=["x", None, "y"],
        roles=[1] * 5,
    )
    index.zero_(), vertex_ptr.zero_()
    assert list(batch) == [
        Hypergraph([[0, 1]], 2, vertex_labels=[7, 7], edge_labels=["x"], roles=[[1, 1]]),
        Hypergraph(
            [[0, 2], []], 3, vertex_labels=[8, 8, 9], edge_labels=[None, "y"], roles=[[1, 1], []]
        ),
    ]


@pytest.mark.parametrize(
    ("index", "vertex_ptr", "extra", "message"),
    [
        ([[0, 4], [0, 1]], [0, 2, 4], {}, "incidence 1 has the vertex 4"),
        ([[0], [-1]], [0, 2, 4], {}, "hyperedge -1"),
        ([[0], [1]], [0, 2, 4], {}, "incidence 0 joins"),
        ([[0.5], [0]], [0, 2, 4], {}, "integers"),
        ([0, 0], [0, 2, 4], {}, "shape"),
        ([[0], [0]], [0, 3, 2], {}, "vertex_ptr"),
        ([[0], [0]], [0, 2], {}, "edge_ptr has 3"),
        ([[0], [0]], [0, 2, 4], {"vertex_labels": [1]}, "needs 4"),
        ([[0], [0]], [0, 2, 4], {"edge_labels": torch.tensor([1, 0.5])}, "entry 1.*bin"),
    ],
)
def test_from_incidence_names_the_fault(index, vertex_ptr, extra, message):
    with pytest.raises((ValueError, TypeError), match=message):
        HypergraphBatch.from_incidence(index, vertex_ptr, [0, 1, 2], **extra)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ("data.txt", "hwl_torch.read"),
        (3, "collection"),
        ({"e": [0, 1]}, "ambiguous"),
        (torch.eye(2), "from_incidence_matrix"),
        ([np.eye(2)], "hypergraph 0.*from_incidence_matrix"),
        ([[[0]], None], "hypergraph 1"),
    ],
)
def test_what_is_no_collection_is_refused(X, message):
    with pytest.raises(TypeError, match=message):
        HypergraphBatch.from_list(X)


def test_iterators_are_read_once():
    X = ((iter(edge) for edge in edges) for edges in ([[0, 1], [1]], [[0]]))
    assert [h.edges for h in HypergraphBatch.from_list(X)] == [((0, 1), (1,)), ((0,),)]
