"""Return probabilities, against powers of the transition matrix in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hwl_torch import Hypergraph, HypergraphBatch, generators, io
from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.messages import Walk
from hwl_torch.engine.tensor import walks
from hwl_torch.engine.walking import returns
from hwl_torch.nn import return_probabilities
from tests.support import collections, hypergraphs, random_plains, ring

KINDS = pytest.mark.parametrize("of", ["vertices", "edges"])


def oracle(g, steps, of):
    size, edges = g.n, [set(edge) for edge in g.edges]
    if of == "edges":
        size, edges = len(edges), [{e for e, m in enumerate(edges) if v in m} for v in range(g.n)]
    move = np.full((size, size), Fraction(0))
    for v in range(size):
        own = [edge for edge in edges if v in edge]
        for edge in own:
            others = edge - {v} or {v}
            for u in others:
                move[v, u] += Fraction(1, len(own) * len(others))
    columns = [np.linalg.matrix_power(move, k + 1).diagonal() for k in range(steps)]
    return np.array(columns, float).T.reshape(size, steps)


def expected(graphs, steps, of):
    return np.concatenate([oracle(g, steps, of) for g in graphs])


@KINDS
@given(collections(), st.integers(1, 7))
def test_against_the_oracle(backend, of, graphs, steps):
    result = return_probabilities(hypergraphs(graphs), steps, of)
    assert result.dtype == torch.float32
    assert_allclose(result, expected(graphs, steps, of), rtol=2e-7, atol=1e-12)


@KINDS
def test_no_batch_or_budget_changes_a_bit(backend, of, monkeypatch):
    X = hypergraphs(random_plains(40, rich=True))
    result = return_probabilities(X, 5, of)
    assert torch.equal(torch.cat([return_probabilities([h], 5, of) for h in X]), result)
    monkeypatch.setattr(walks, "_MOVE_BYTES", 2**24)
    assert torch.equal(return_probabilities(X, 5, of), result)
    assert return_probabilities([], 5, of).shape == (0, 5)


def test_on_graphs_it_is_that_of_pyg():
    transforms = pytest.importorskip("torch_geometric.transforms")
    edges = [
        {frozenset(e) for e in h.edges}
        for h in generators.random_hypergraphs(9, 12, 20, edge_size=2)
    ]
    X = [Hypergraph([sorted(edge) for edge in some], 13) for some in edges]
    theirs = [transforms.AddRandomWalkPE(16)(data).random_walk_pe for data in io.to_pyg(X)]
    assert_allclose(return_probabilities(X), torch.cat(theirs), atol=1e-6)


def test_it_sees_cycles_that_wl_misses():
    result = return_probabilities([ring(6), ring(3) + ring(3, 3)], 3)
    assert result[:, 2].tolist() == [0] * 6 + [0.25] * 6


def test_a_large_sparse_hypergraph_is_within_the_limit(backend, monkeypatch):
    monkeypatch.setattr(returns, "MAX_MOVES", 10**7)  # 5,000 squared is past it
    result = return_probabilities([ring(5000)], 4)
    assert result.unique(dim=0).tolist() == [[0, 0.5, 0, 0.375]]


def test_too_much_work_is_refused(backend):
    with pytest.raises(ValueError, match=r"the limit is 1e\+11: take fewer steps"):
        return_probabilities([[range(400_000)]])


@pytest.mark.parametrize("of", ["vertices", "edges"])
def test_the_limit_sees_a_few_long_walks_among_many_short_ones(backend, monkeypatch, of):
    monkeypatch.setattr(returns, "MAX_MOVES", 10**7)
    large = [range(2, 2002)] if of == "vertices" else [[2]] * 2000
    small = [[i, i + 1] for i in range(3000, 203_000, 2)]
    with pytest.raises(ValueError, match="the limit is"):
        return_probabilities([[[0, 1], *large, *small]], of=of)


def test_trials_give_the_walks_of_their_starts_and_moves_that_add_up(backend):
    structure = packed_of(as_batch([[*ring(30), [3, 9, 20]]])).structure
    walk = Walk(structure.memberships, structure.members, 6, (30, 31), 50)
    chosen = choose_backend(torch.device("cpu"))
    tried, moves = chosen.return_probabilities(walk, range(1, 30, 3))
    assert torch.equal(tried, chosen.return_probabilities(walk, range(30))[0][1::3])
    each = [chosen.return_probabilities(walk, range(i, i + 1))[1] for i in range(1, 30, 3)]
    assert moves == sum(each)


@KINDS
def test_on_another_device(device, of):
    batch = HypergraphBatch.from_list(hypergraphs(random_plains(12, rich=True)))
    result = return_probabilities(batch.to(device), 5, of)
    assert result.device.type == device
    assert torch.equal(result.cpu(), return_probabilities(batch.to("cpu"), 5, of))


@pytest.mark.parametrize("options", [{"steps": 0}, {"of": "faces"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        return_probabilities([[[0]]], **options)
