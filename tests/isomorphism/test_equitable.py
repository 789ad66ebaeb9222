"""What is settled before BLISS is called must be what BLISS would find. See `pieces.py`."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hwl_torch import automorphisms, canonical_hash
from hwl_torch.isomorphism import bliss, pieces

igraph = pytest.importorskip("igraph")


def random_graph(seed):
    """Copies of a random tree, lattice or graph, linked alike, so that many cells are large."""
    rng = np.random.default_rng(seed)
    n, copies = int(rng.integers(2, 40)), int(rng.integers(1, 4))
    if seed % 3 == 0:
        arcs = [(v, rng.integers(max(v - rng.integers(1, 4), 0), v)) for v in range(1, n)]
    elif seed % 3 == 1:
        arcs = [(v, v + step) for step in rng.integers(1, 7, 2) for v in range(n - step)]
    else:
        arcs = rng.integers(n, size=(rng.integers(1, 5 * n), 2))
    links = rng.integers(n, size=(rng.integers(0, 4), 2))
    arcs = [(a + i * n, b + i * n) for a, b in arcs for i in range(copies)]
    arcs += [(a + i * n, b + (i + 1) % copies * n) for a, b in links for i in range(copies)]
    arcs = np.array(sorted({(min(arc), max(arc)) for arc in arcs if arc[0] != arc[1]}), np.int64)
    return bliss.Graph(
        np.tile(rng.integers(rng.integers(1, 4), size=n), copies), arcs.reshape(-1, 2)
    )


def form(graph, order):
    arcs = np.sort(order.argsort()[graph.arcs], axis=1)
    return graph.color[order].tolist(), sorted(arcs.tolist())


@settings(max_examples=10 * settings().max_examples)
@example(411)  # a queued cell falls into three single nodes
@example(6967)
@given(st.integers(0, 2**32))
def test_the_same_form_and_group_as_bliss_alone(monkeypatch, seed):
    monkeypatch.setattr(pieces, "WHOLE", 0)
    graph, whole = random_graph(seed), pieces._DEEPEST
    expected = form(graph, bliss.canonical_order(graph))
    assert form(graph, pieces.canonical_order(graph, whole)) == expected
    assert pieces.symmetries(graph, whole).order == bliss.symmetries(graph).order


LARGE = {
    "path": [[v, v + 1] for v in range(700)],
    "even path": [[v, v + 1] for v in range(701)],
    "path of triples": [[v, v + 1, v + 2] for v in range(0, 700, 2)],
    "ladder": [[v, v + 2] for v in range(598)] + [[v, v + 1] for v in range(0, 600, 2)],
    "K(2, 300)": list(itertools.product([0, 1], range(2, 302))),
    "book": [(0, 1), *itertools.product([0, 1], range(2, 302))],
}
ORDERS = [2, 2, 8, 4, 2 * math.factorial(300), 2 * math.factorial(300)]


@pytest.mark.parametrize(("name", "order"), list(zip(LARGE, ORDERS, strict=True)), ids=list(LARGE))
def test_large_graphs_keep_their_keys(backend, monkeypatch, name, order):
    key, found = canonical_hash([LARGE[name]]), automorphisms(LARGE[name])
    edges = set(map(frozenset, LARGE[name]))
    assert found.order == order
    assert all({frozenset(map(g.get, edge)) for edge in edges} == edges for g in found.generators)
    monkeypatch.setattr(pieces, "_order_of_whole", bliss.canonical_order)
    monkeypatch.setattr(pieces, "_symmetries_of_whole", bliss.symmetries)
    assert canonical_hash([LARGE[name]]) == key
    assert automorphisms(LARGE[name]).orbits == found.orbits
