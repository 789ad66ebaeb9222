import math
from statistics import fmean, pstdev

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hwl_torch import HWLKernel, HWLProfile, Hypergraph, HypergraphBatch, generators
from hwl_torch.engine import choose
from hwl_torch.engine.comparing import profiles
from tests.support import collections, hypergraphs, random_plains, shuffled


def mean_or_0(values):
    return fmean(values) if values else 0


def starts(near, far, attributes, hub):
    """The definition: `near[i]` is the set of item i's neighbors, and `far` the other kind's."""
    rows = []
    for i, mine in enumerate(near):
        shared = [(sum(len(far[x]) <= hub for x in mine & theirs), len(theirs)) for theirs in near]
        d, pairs = len(mine), [pair for j, pair in enumerate(shared) if j != i and pair[0]]
        rows.append(
            [
                math.log1p(d),
                math.log1p(len(pairs)),
                math.log1p(mean_or_0([w for w, _ in pairs])),
                mean_or_0([w / (d + other - w) for w, other in pairs]),
                mean_or_0([w == d for w, _ in pairs]),
                mean_or_0([w == other for w, other in pairs]),
                mean_or_0([w == 1 for w, _ in pairs]),
                *attributes[i],
            ]
        )
    return rows


def oracle(g, n_iter, attributes, hub=math.inf):
    """The row of each vertex, and the pooled row."""
    members = list(map(set, g.edges))
    near = [[{e for e, edge in enumerate(members) if v in edge} for v in range(g.n)], members]
    levels = [[starts(near[side], near[1 - side], attributes[side], hub) for side in (0, 1)]]
    widths = [[7 + part.shape[1] for part in attributes]]
    for _ in range(n_iter):
        before = levels[-1]
        widths.append(widths[-1][::-1])
        levels.append(
            [
                [
                    [
                        mean_or_0([before[1 - side][x][j] for x in mine])
                        for j in range(widths[-1][side])
                    ]
                    for mine in near[side]
                ]
                for side in (0, 1)
            ]
        )
    pooled, rows = [], []
    for side in (0, 1):
        rows.append(
            [[x for level in levels for x in level[side][i]] for i in range(len(near[side]))]
        )
        columns = [[row[j] for row in rows[side]] for j in range(sum(w[side] for w in widths))]
        pooled += [*map(mean_or_0, columns), *(pstdev(c) if c else 0 for c in columns)]
    return rows[0], [*pooled, math.log1p(g.n), math.log1p(len(g.edges))]


def check(graphs, n_iter, widths, hub=math.inf):
    rng = np.random.default_rng(0)
    values = [
        (rng.normal(size=(g.n, widths[0])), rng.normal(size=(len(g.edges), widths[1])))
        for g in graphs
    ]
    X = [
        Hypergraph(g.edges, g.n, roles=g.roles, vertex_attributes=v, edge_attributes=e)
        for g, (v, e) in zip(graphs, values, strict=True)
    ]
    rows, pooled = zip(
        *(oracle(g, n_iter, each, hub) for g, each in zip(graphs, values, strict=True)), strict=True
    )
    profile = HWLProfile(n_iter).fit(X)
    assert_allclose(profile.transform(X), pooled, atol=1e-8)
    assert len(set(profile.get_feature_names_out())) == len(pooled[0])
    by_vertex = profile.set_params(per_vertex=True).transform(X)
    assert by_vertex.shape[1] == len(profile.get_feature_names_out())
    assert_allclose(by_vertex.ravel(), [x for part in rows for row in part for x in row], atol=1e-8)


@given(collections(), st.integers(0, 2), st.sampled_from([(0, 0), (2, 0), (1, 3)]))
def test_equals_the_oracle(backend, graphs, n_iter, widths):
    check(graphs, n_iter, widths)


def test_hubs_and_chunks(backend, monkeypatch):
    monkeypatch.setattr(profiles, "HUB_SIZE", 2)
    monkeypatch.setattr(choose, "working_budget", lambda *_: 2000)
    check(random_plains(20, max_vertices=12, rich=True), 1, (1, 0), hub=2)


@given(collections())
def test_unchanged_by_renumbering_and_by_the_batch(graphs):
    together = HWLProfile()(hypergraphs(graphs))
    assert torch.equal(torch.cat([HWLProfile()([h]) for h in hypergraphs(graphs)]), together)
    assert_allclose(HWLProfile()(hypergraphs(map(shuffled, graphs))), together, atol=1e-14)


def test_a_hyperedge_of_a_million_vertices(backend):
    n = 10**6
    index = torch.stack([torch.arange(n), torch.zeros(n, dtype=torch.long)])
    profile = HWLProfile(0)
    row = profile(HypergraphBatch.from_incidence(index, [0, n], [0, 1]))[0].tolist()
    named = dict(zip(profile.get_feature_names_out(), row, strict=True))
    assert (named["mean_edge_0_log_size"], named["mean_vertex_0_vertex_log_partners"]) == (
        math.log1p(n),
        0,
    )


def test_on_another_device(device):
    X = hypergraphs(random_plains(12, rich=True))
    result = HWLProfile(device=device)(X)
    assert result.device.type == device
    assert_allclose(result.cpu(), HWLProfile(device="cpu")(X), atol=1e-14)


def test_other_widths_than_those_of_the_fit_are_refused():
    profile = HWLProfile().fit(Hypergraph([[0]], edge_attributes=[[1, 2]]))
    assert profile.transform(Hypergraph([], 1)).shape == (1, 66)
    with pytest.raises(ValueError, match="edge_attributes has the width 0, but the fit had 2"):
        profile.transform([[[0]]])


@pytest.mark.skipif(not choose.has_native(), reason="the native back end is not built")
@pytest.mark.parametrize("shape", [(300, 12, 40), (2, 300, 200), (40, 5, 3), (1, 3000, 3000)])
@pytest.mark.parametrize("options", [{"n_iter": 2}, {"per_vertex": True}, {"per_edge": True}])
def test_both_back_ends_give_the_same_bits(monkeypatch, shape, options):
    """Dense hypergraphs are swept whole, and sparse ones list each item's partners."""
    X, results = [generators.random_hypergraphs(*shape), [], [[]]], []
    for name in "native", "torch":
        monkeypatch.setenv("HWL_BACKEND", name)
        results.append(HWLProfile(**options)(X))
    assert torch.equal(*results)


@pytest.mark.parametrize("transformer", [HWLProfile(), HWLKernel()], ids=repr)
def test_a_frames_index_is_kept(transformer):
    pd = pytest.importorskip("pandas")
    series = pd.Series([[list(range(size))] for size in (2, 3, 4)], index=[2, 0, 1])
    transformer.set_output(transform="pandas")
    assert transformer.fit_transform(series).index.tolist() == [2, 0, 1]
    assert transformer.transform(series).index.tolist() == [2, 0, 1]
