"""explain, describe, locate, rows for vertices, and egos."""

from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hwl_torch import Dataset, HWLKernel, HWLVectorizer, Hypergraph, HypergraphBatch
from tests import reference
from tests.support import COLORS, collections, convert, hypergraphs, options, ring
from tests.test_wl import definition

pytestmark = pytest.mark.filterwarnings("ignore:only one side has labels")


@given(collections(2), options(), st.booleans(), st.sampled_from(["keep", "drop"]))
def test_the_shares_sum_to_the_kernel(backend, graphs, chosen, normalize, unseen):
    a, b = graphs[0], graphs[-1]
    kernel = HWLKernel(normalize=normalize, unseen=unseen, **chosen)
    why = kernel.explain(convert(a), convert(b))
    assert why.value == kernel([convert(a)], [convert(b)]).item()
    for parts in (why.levels, why.a.values(), why.b.values()):
        assert sum(parts) == pytest.approx(why.value, rel=1e-12)
    assert list(why.a) == list(range(a.n if chosen["base"] == "subtree" else len(a.edges)))
    if not normalize:
        weights = chosen.pop("level_weights") or [1] * len(why.levels)
        levels = [(x @ x.T).toarray()[0, 1] for x in reference.features([a, b], **chosen)]
        assert why.levels == pytest.approx(np.multiply(levels, weights))


@given(collections(2), st.sampled_from(["dot", "min"]))
def test_each_vertex_gets_its_own_matches(graphs, match):
    pair, expected = [graphs[0], graphs[-1]], Counter()
    for color in definition(pair, 2):
        counts = [Counter(color["v", i, v] for v in range(g.n)) for i, g in enumerate(pair)]
        for v in range(pair[0].n):
            mine, theirs = (side[color["v", 0, v]] for side in counts)
            expected[v] += theirs if match == "dot" else min(mine, theirs) / mine
    why = HWLKernel(n_iter=2, match=match, normalize=False).explain(*hypergraphs(pair))
    assert why.a == pytest.approx(dict(expected))


def test_a_pattern_in_the_users_words():
    h = Hypergraph(
        [["x", "y", "z"]],
        vertex_labels={"x": "O", "y": "H", "z": "H"},
        edge_labels=["water"],
        roles=[["core", None, None]],
    )
    vectorizer = HWLVectorizer(n_iter=1).fit(h)
    (column,) = [j for j in (2, 3) if vectorizer.locate(h, j) == [(0, "x")]]
    assert (
        vectorizer.describe(column)
        == vectorizer.describe(vectorizer.get_feature_names_out()[column])
        == (
            "level 1: vertex labelled 'O' of degree 1 in [(role 'core') hyperedge labelled 'water' "
            "of size 3 with [2 x vertex labelled 'H' of degree 1, (role 'core') vertex labelled "
            "'O' of degree 1]]"
        )
    )
    assert vectorizer.describe(column, 120).endswith("of size 3 with [...]]")
    for wrong in (4, -1, "subtree_2_0"):
        with pytest.raises(ValueError, match="column"):
            vectorizer.describe(wrong)
    with pytest.raises(ValueError, match="hashed"):
        HWLVectorizer(n_features=8).describe(0)


def test_a_deep_pattern_is_cut_off():
    text = HWLVectorizer(n_iter=500).fit([ring(5)]).describe(500)
    assert "..." in text and len(text) <= 400


@given(collections(3), COLORS.filter(lambda c: c["n_iter"] < 3), st.sampled_from([None, 500]))
def test_each_column_has_its_own_text_and_its_places(graphs, chosen, budget):
    X = hypergraphs(graphs)
    vectorizer = HWLVectorizer(memory_budget=budget, **chosen).fit(X[:2])
    counts = vectorizer.transform(X).toarray()
    assert len({vectorizer.describe(j, 10**6) for j in range(counts.shape[1])}) == counts.shape[1]
    for j in range(0, counts.shape[1], 4):
        places = vectorizer.locate(X, j)
        assert len(set(places)) == len(places)
        assert_array_equal(np.bincount([i for i, _ in places], minlength=len(X)), counts[:, j])


@given(collections(), st.sampled_from([None, 2**20]))
def test_a_row_for_each_vertex(backend, graphs, n_features):
    batch = HypergraphBatch.from_list(hypergraphs(graphs))
    vectorizer = HWLVectorizer(n_iter=2, n_features=n_features, per_vertex=True)
    rows = vectorizer.fit_transform(batch)
    colors = np.array(
        [
            [c for item, c in level.items() if item[0] == "v"]
            for level in map(numbered, definition(graphs, 2))
        ]
    )
    assert_array_equal((rows @ rows.T).toarray(), (colors[:, :, None] == colors[:, None]).sum(0))
    rows = vectorizer.fit(batch[:1]).transform(batch)
    whole = vectorizer.set_params(per_vertex=False).transform(batch)
    assert (rows[: graphs[0].n].sum(0) == whole[0].sum(0)).all() and rows.sum() == whole.sum()


def numbered(color):
    ids = {}
    return {item: ids.setdefault(c, len(ids)) for item, c in color.items()}


def ego(h, center, radius):
    reached, kept = {center}, []
    for _ in range(radius):
        kept = [e for e, edge in enumerate(h.edges) if reached & set(edge)]
        reached = reached.union(*(h.edges[e] for e in kept))
    order = [
        h.vertices.index(center),
        *(i for i, v in enumerate(h.vertices) if v in reached - {center}),
    ]

    def some(values, at):
        return None if values is None else [values[i] for i in at]

    return Hypergraph(
        some(h.edges, kept),
        vertices=some(h.vertices, order),
        vertex_labels=some(h.vertex_labels, order),
        edge_labels=some(h.edge_labels, kept),
        roles=some(h.roles, kept),
        vertex_attributes=h.vertex_attributes[order],
        edge_attributes=h.edge_attributes[kept],
    )


@given(collections(3), st.integers(0, 3))
def test_egos_follow_the_definition(backend, graphs, radius):
    X = [
        Hypergraph(
            [[f"v{v}" for v in edge] for edge in g.edges],
            vertices=[f"v{v}" for v in range(g.n)],
            vertex_labels=g.vertex_labels,
            edge_labels=g.edge_labels,
            roles=g.roles,
            vertex_attributes=np.arange(g.n)[:, None],
            edge_attributes=np.arange(len(g.edges))[:, None],
        )
        for g in graphs
    ]
    egos = HypergraphBatch.from_list(X).egos(radius)
    assert list(egos) == [ego(h, v, radius) for h in X for v in h.vertices]
    assert egos.vertex_attributes is not None


def test_egos_that_cannot_fit_are_refused():
    n = 10**5
    index = torch.stack([torch.arange(n), torch.zeros(n, dtype=torch.long)])
    with pytest.raises(MemoryError, match=r"10,000,000,000 incidences.*per_vertex=True"):
        HypergraphBatch.from_incidence(index, [0, n], [0, 1]).egos()


def test_labels_that_become_targets_are_no_input():
    h = Hypergraph([["a", "b"]], vertex_labels={"a": "x", "b": "y"}, edge_labels=["kept"])
    egos = Dataset(HypergraphBatch.from_list([h])).egos(labels_as_targets=True)
    assert (egos.names, egos.targets.tolist()) == (("a", "b"), ["x", "y"])
    assert [(e.vertex_labels, e.edge_labels) for e in egos.hypergraphs] == [(None, ("kept",))] * 2


def test_a_title_that_is_cut_ends_in_an_ellipsis():
    pytest.importorskip("matplotlib"), pytest.importorskip("networkx")
    from hwl_torch import plots

    h = [[0, 1]]
    figure = plots.shares(HWLKernel().explain(h, h), h, h, ["a" * 50, "b" * 51])
    assert [axes.get_title() for axes in figure.axes[:2]] == ["a" * 50, "b" * 49 + "…"]
