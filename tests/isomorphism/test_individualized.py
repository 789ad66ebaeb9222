import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import HWLClassifier, HWLKernel, HypergraphBatch, read, wl_hash
from hwl_torch.engine.refining import individualize
from tests.reference import Plain
from tests.support import collections, hypergraphs, random_plains, ring, shuffled


def by_definition(g, n_iter, names):
    """For each vertex and then each edge: its label, and the colors that a mark on it changes."""
    labels = [*(g.vertex_labels or [None] * g.n), *(g.edge_labels or [None] * len(g.edges))]
    near = [[] for _ in labels]
    for e, edge in enumerate(g.edges):
        for v, role in zip(edge, g.roles[e] if g.roles else [None] * len(edge), strict=True):
            near[v].append((role, g.n + e))
            near[g.n + e].append((role, v))

    def name(value):
        return names.setdefault(value, len(names))

    def colors(marked):
        color = [
            name((i < g.n, label, len(near[i]), i == marked)) for i, label in enumerate(labels)
        ]
        for _ in range(n_iter):
            for i in [*range(g.n, len(labels)), *range(g.n)]:
                seen = Counter((role, color[j]) for role, j in near[i])
                color[i] = name((color[i], frozenset(seen.items())))
        return color

    plain = colors(None)
    return [
        (label, tuple(sorted(new for new, old in zip(colors(i), plain, strict=True) if new != old)))
        for i, label in enumerate(labels)
    ]


def labels_of(batch):
    return [label for h in batch for label in (*(h.vertex_labels or ()), *(h.edge_labels or ()))]


def batch_of(graphs):
    return HypergraphBatch.from_list(hypergraphs(graphs))


@given(collections(), st.sampled_from([0, 1, 2, 7]), st.sampled_from([None, 1, 4000]))
def test_against_the_definition(backend, graphs, n_iter, budget):
    names, batch = {}, batch_of(graphs)
    expected = [label for g in graphs for label in by_definition(g, n_iter, names)]
    result = batch.individualized(n_iter, memory_budget=budget)
    found = labels_of(result)
    assert len(set(found)) == len(set(expected)) == len(set(zip(found, expected, strict=True)))
    assert [label[0] for label in found] == [label[0] for label in expected]
    assert [(h.edges, h.roles) for h in result] == [(h.edges, h.roles) for h in batch]
    assert list(batch[-1:].individualized(n_iter)) == [result[-1]]


def test_the_labels_are_those_that_were_stored(backend):
    batch = batch_of([Plain(6, ring(6)), *random_plains(3, seed=3, rich=True)]).individualized()
    assert batch[0].vertex_labels[0] == (None, "i4:9235851473bda83d")
    assert wl_hash(batch)[-1] == "v1:0e33ba2e85e911623c3ea209710f3f1c"


def test_a_label_depends_on_its_surroundings_alone():
    short, long = (batch_of([Plain(n, ring(n))]).individualized(2)[0] for n in (20, 50))
    assert len({*short.vertex_labels, *long.vertex_labels}) == 1


@pytest.mark.slow
def test_brec(beside):
    def apart(batch):
        keys = wl_hash(batch)
        return sum(map(str.__ne__, keys[::2], keys[1::2]))

    parts = ("basic", "regular", "str", "extension", "cfi", "4vtx")
    batch = HypergraphBatch.from_list([read(beside(f"graph6/brec-{part}.g6")) for part in parts])
    assert (apart(batch), apart(batch.individualized(12))) == (0, 324)


def test_a_classifier_learns_the_circular_skip_links():
    skips = np.tile([2, 3, 4, 5, 6, 9, 11, 12, 13, 16], 6)
    graphs = [Plain(41, [[v, (v + s) % 41] for v in range(41) for s in (1, int(k))]) for k in skips]
    batch = batch_of(shuffled(g, i) for i, g in enumerate(graphs))
    assert len(set(wl_hash(batch))) == 1
    marked = batch.individualized()
    assert HWLClassifier().fit(marked[:40], skips[:40]).score(marked[40:], skips[40:]) == 1


def test_new_fingerprints_are_no_alarm_but_other_levels_are():
    batch = batch_of(random_plains(40, rich=True))
    kernel = HWLKernel().fit(batch[:20].individualized(2))
    with warnings.catch_warnings(action="error"):
        kernel.transform(batch[20:].individualized(2))
    with pytest.warns(UserWarning, match="never seen"):
        kernel.transform(batch[20:].individualized(3))


def test_the_estimate_refuses_a_hub_and_takes_a_sparse_graph(backend, monkeypatch):
    monkeypatch.setattr(individualize, "MOST_WORK", 10**8)
    with pytest.raises(ValueError, match="too large to individualize with n_iter=4"):
        HypergraphBatch.from_list([ring(5), [range(10_000)]]).individualized()
    assert (
        len(set(HypergraphBatch.from_list([ring(10_000)]).individualized()[0].vertex_labels)) == 1
    )


def test_on_a_device(device):
    batch = batch_of(random_plains(6, rich=True))
    found = batch.to(device).individualized(2)
    assert (found.device.type, list(found)) == (device, list(batch.individualized(2, device="cpu")))
