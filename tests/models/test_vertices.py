"""Classes for the vertices of one hypergraph, and the tools around that."""

import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hwl_torch import HWLVertexClassifier, Hypergraph, HypergraphBatch, wl_hash
from hwl_torch.data.batch import packed_of
from hwl_torch.engine.choose import choose_backend
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.models.vertices import labelling
from hwl_torch.models.vertices.features import Features
from hwl_torch.support.devices import CPU
from tests.reference import Plain
from tests.support import collections, convert, hypergraphs, plains


def communities(size=300, num_edges=500, seed=0, **fields):
    """Three classes, whose vertices mostly keep together. The last vertex is isolated."""
    rng, y = np.random.default_rng(seed), np.arange(size) % 3
    edges = [
        [*(3 * rng.integers(size // 3 - 1, size=3) + e % 3).tolist(), int(rng.integers(size - 1))]
        for e in range(num_edges)
    ]
    return Hypergraph(edges, size, **fields), y, np.append(rng.random(size - 1) < 0.5, False)


def fit(h, y, is_known, **options):
    return HWLVertexClassifier(**options).fit(h, np.where(is_known, y, None))


@pytest.fixture(params=["gram", "passes"])
def solver(request, monkeypatch):
    monkeypatch.setattr(labelling, "MOST_FOR_GRAM", 4000 if request.param == "gram" else 0)


def test_communities_are_found_with_honest_probabilities(solver):
    h, y, is_known = communities()
    model = pickle.loads(pickle.dumps(fit(h, y, is_known)))
    hits, chances = (model.predict() == y)[~is_known], model.predict_proba()
    assert hits.mean() > 0.85 and abs(chances.max(1)[~is_known].mean() - hits.mean()) < 0.1
    assert_array_equal(model.transduction_[is_known], y[is_known])
    assert_allclose(chances.sum(1), 1)
    assert_allclose(chances[-1], np.bincount(y[is_known]) / is_known.sum())


def test_shuffled_classes_score_at_chance_though_the_labels_hold_them(solver):
    y = np.random.default_rng(1).permutation(600) % 3
    h, _, is_known = communities(600, 900, vertex_labels=y.tolist())
    model = fit(h, y, is_known)
    assert 0.25 < (model.transduction_ == y)[~is_known].mean() < 0.42
    assert model.label_distributions_.max(1)[~is_known].mean() < 0.47


@given(plains(max_vertices=12, max_edges=9), st.integers(0, 99))
def test_no_feature_of_a_vertex_depends_on_its_own_class(graph, seed):
    structure = packed_of(HypergraphBatch.from_list([convert(graph), [[0, 1, 2]]])).structure
    size, rng = len(structure.memberships), np.random.default_rng(seed)
    features = Features(structure, np.arange(size), torch.float64, choose_backend(CPU))
    classes, vertex = np.append(rng.integers(2, size=size - 2), [0, 1]), rng.integers(size - 2)
    other = np.where(np.arange(size) == vertex, 1 - classes, classes)
    for before, after in zip(features.spreading(classes), features.spreading(other), strict=True):
        assert torch.equal(before[vertex], after[vertex])


@pytest.mark.parametrize("kind", ["vertex", "edge"])
def test_attributes_alone_can_decide(solver, kind):
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    values = rng.normal(size=(200, 2)) * [1e-6, 1e6] + y[:, None] * [6e-6, 0] + 5
    values[7, 1] = np.nan
    h = Hypergraph([[v] for v in range(200)], 200, **{f"{kind}_attributes": values})
    assert (fit(h, y, np.arange(200) < 100).transduction_ == y).mean() > 0.95


def test_a_huge_hyperedge_is_not_expanded():
    h, y, is_known = communities()
    whole = Hypergraph([*h.edges, range(60_000)], 60_000)
    model = HWLVertexClassifier().fit(whole, {v: y[v] for v in np.flatnonzero(is_known).tolist()})
    assert (model.transduction_[:300] == y).mean() > 0.85


def test_on_a_device(device, solver):
    h, y, is_known = communities(30, 40, vertex_attributes=np.arange(30.0) % 4)
    there, here = (fit(h, y, is_known, device=name).predict_proba() for name in (device, "cpu"))
    assert_allclose(there, here, atol=0.02)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "no vertex has a known class"),
        ([None] * 3, "no vertex has a known class"),
        (["a", "a", None], "all known vertices have the class 'a'"),
        ([0, 1], "there are 3 vertices"),
        ({0: "a", 9: "b"}, "y names 9"),
        ([{0, 1}, {0}, None], "one class only"),
    ],
)
def test_faults(y, message):
    with pytest.raises(ValueError, match=message):
        HWLVertexClassifier().fit(Hypergraph([[0, 1, 2]]), y)


def test_the_least_input_and_scikit_learns_mark_for_unknown():
    assert len(HWLVertexClassifier().fit(Hypergraph([], 3), [0, 1, None]).transduction_) == 3
    with pytest.warns(AmbiguousInputWarning, match="-1 is read as a class"):
        HWLVertexClassifier().fit(Hypergraph([[0, 1, 2]]), [0, 1, -1])


@given(collections())
def test_the_dual_is_the_transpose(graphs):
    def transposed(g):
        roles = g.roles or [[None] * len(edge) for edge in g.edges]
        pairs = [
            [
                (e, r)
                for e, edge in enumerate(g.edges)
                for u, r in zip(edge, roles[e], strict=True)
                if u == v
            ]
            for v in range(g[0])
        ]
        edges, roles = ([[pair[i] for pair in each] for each in pairs] for i in range(2))
        return Plain(len(g.edges), edges, g.edge_labels, g.vertex_labels, roles)

    batch = HypergraphBatch.from_list(hypergraphs(graphs))
    assert wl_hash(batch.dual()) == wl_hash(hypergraphs(map(transposed, graphs)))
    assert wl_hash(batch.dual().dual()) == wl_hash(batch)


@given(plains(), st.integers(0, 2), st.randoms())
def test_egos_around_sets(graph, radius, random):
    batch = HypergraphBatch.from_list([convert(graph)])
    h = batch[0]
    sets = [random.sample(h.vertices, random.randint(0, len(h.vertices))) for _ in range(3)]
    for given_centers, centers in (sets, sets), ("edges", h.edges):
        egos = batch.egos(radius, centers=given_centers, mark_center=True)
        for ego, center in zip(egos, map(set, centers), strict=True):
            reached, edges = center, []
            for _ in range(radius):
                edges = [set(edge) for edge in h.edges if reached & set(edge)]
                reached = reached.union(*edges)
            assert set(ego.vertices) == reached and set(ego.vertices[: len(center)]) == center
            assert list(map(set, ego.edges)) == edges
            is_marked = [type(v) is tuple and v[0] == "center" for v in ego.vertex_labels or ()]
            assert sum(is_marked) == len(center) and all(is_marked[: len(center)])
    with pytest.raises(ValueError, match="center 0 has 'nobody'"):
        batch.egos(centers=[["nobody"]])
