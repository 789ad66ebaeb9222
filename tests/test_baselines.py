from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from hwl_torch import Hypergraph, baselines
from hwl_torch.baselines import DirectedLineKernel, GraphletKernel, GraphWLKernel, RootedKernel
from hwl_torch.baselines.plain.graphlet import _canonical_masks
from tests import reference
from tests.reference import Plain
from tests.support import collections, hypergraphs, random_plains, ring


@given(collections())
def test_graph_wl_is_the_subtree_kernel_of_the_clique_expansion(graphs):
    expanded = [
        Plain(
            g.n,
            list({pair for e in g.edges for pair in combinations(sorted(set(e)), 2)}),
            g.vertex_labels,
        )
        for g in graphs
    ]
    assert_array_equal(
        GraphWLKernel(normalize=False).fit_transform(hypergraphs(graphs)), reference.gram(expanded)
    )


def line_graph_features(g, ids):
    """With every arc built, and both directions refined."""
    nodes = [(u, v, e) for e, edge in enumerate(g.edges) for u, v in permutations(set(edge), 2)]
    features = Counter()
    for ours, theirs in ((0, 1), (1, 0)):
        color = {node: (ours, len(set(g.edges[node[2]]))) for node in nodes}
        for _ in range(5):
            features.update(color.values())
            around = {
                x: tuple(sorted(color[y] for y in nodes if y[theirs] == x[ours])) for x in nodes
            }
            color = {x: ids.setdefault((color[x], around[x]), len(ids)) for x in nodes}
    return features


@given(collections(3))
def test_directed_line_equals_wl_on_the_built_line_graph(graphs):
    ids = {}
    features = [line_graph_features(g, ids) for g in graphs]
    expected = [[sum(a[key] * b[key] for key in a) for b in features] for a in features]
    assert (
        DirectedLineKernel(normalize=False).fit_transform(hypergraphs(graphs)).tolist() == expected
    )


@pytest.mark.parametrize("name", ["IMDB-Dir-Genre", "Twitter-Friend"])
def test_directed_line_finishes_where_the_paper_ran_out_of_memory(real, name):
    matrix = DirectedLineKernel().fit_transform(real(name))
    assert (matrix.shape, np.median(matrix.diagonal())) == ((len(real(name)),) * 2, 1)


def test_graphlets_by_hand():
    assert len(_canonical_masks().unique()) == 34
    path, clique = ring(5)[:-1], [range(9)]
    X = [path, [[3, 0], [0, 4], [4, 1], [1, 2]], ring(6), clique, ring(4)]
    # Any five vertices of a 6-cycle make a path, and a 4-cycle has no five.
    expected = np.outer([30, 30, 30, 0, 0], [30, 30, 30, 0, 0]) + np.diag([0, 0, 0, 900, 0])
    assert_array_equal(GraphletKernel(normalize=False).fit_transform(X), expected)


def test_graphlets_are_uniform():
    """A sample of 5 among 8 vertices holds a given pair with the chance 5 * 4 / (8 * 7)."""
    kernel = GraphletKernel(n_samples=20_000, normalize=False)
    shares = kernel(
        [Hypergraph([pair], 8) for pair in ([0, 1], [6, 7], [2, 7])], [Hypergraph([[0, 1]], 5)]
    )
    assert_allclose(shares.cpu() / 20_000**2, 20 / 56, atol=0.015)


def test_rooted_walks_by_hand():
    """Each walk's probability, summed over the size sequences of a small hypergraph."""
    edges, chance = [[0, 1], [1, 2, 3]], Counter()
    walks = [((e,), 1 / 2) for e in range(2)]
    for length in range(1, 5):
        for walk, p in walks:
            chance[walk] += p * 2**length / 30
        walks = [
            ((*walk, f), p / len(edges[walk[-1]]) / sum(v in e for e in edges))
            for walk, p in walks
            for v in edges[walk[-1]]
            for f in range(2)
            if v in edges[f]
        ]
    expected = sum(p * p * 0.5 ** len(walk) for walk, p in chance.items())
    value = RootedKernel(n_walks=40_000, normalize=False)([edges]).item()
    assert value / 40_000**2 == pytest.approx(expected, rel=0.03)
    # All 20 walks of an empty hyperedge have length 1.
    assert RootedKernel(normalize=False)([[[]], []]).tolist() == [[20 * 20 * 0.5, 0], [0, 0]]


@pytest.mark.parametrize("name", baselines.__all__)
def test_the_interface_of_the_kernel(name, tmp_path):
    X, kernel = hypergraphs(random_plains(25, rich=True)), clone(getattr(baselines, name)())
    matrix = kernel.fit_transform(X)
    assert np.linalg.eigvalsh(matrix).min() > -1e-9
    assert_array_equal(
        clone(kernel).set_params(memory_budget=20_000)(X[::-1], X[3:]).cpu(), matrix[::-1, 3:]
    )
    kernel.save(tmp_path / "kernel")
    assert_array_equal(kernel.load(tmp_path / "kernel").kneighbors(X, 1)[0][:, 0], matrix.max(1))
    if "seed" in kernel.get_params():
        assert not np.array_equal(kernel.set_params(seed=1).fit_transform(X), matrix)
