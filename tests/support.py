"""Random hypergraphs, and the oracle's answers for them."""

import random
from collections import Counter
from itertools import permutations

import numpy as np
from hypothesis import strategies as st

from hwl_torch import Hypergraph
from tests.reference import Plain

LABELS = st.sampled_from([None, 0, 1, "1", b"1", (1, "é")])
ROLES = st.sampled_from([None, "head", "tail", 0])
COLORS = st.fixed_dictionaries(
    {
        "base": st.sampled_from(["subtree", "hyperedge"]),
        "n_iter": st.sampled_from([0, 1, 2, 4, 7]),
        "init": st.sampled_from(["labels+degree", "degree", "labels"]),
    }
)


@st.composite
def plains(draw, max_vertices=6, max_edges=5):
    n = draw(st.integers(0, max_vertices))
    has_roles = draw(st.integers(0, 3)) == 3
    entry = st.tuples(st.integers(0, max(n - 1, 0)), ROLES if has_roles else st.none())
    edges = draw(st.lists(st.lists(entry, max_size=min(n, 5), unique=True), max_size=max_edges))

    def labels(size):
        return draw(st.none() | st.lists(LABELS, min_size=size, max_size=size))

    roles = [[role for _, role in edge] for edge in edges] if has_roles else None
    return Plain(n, [[v for v, _ in edge] for edge in edges], labels(n), labels(len(edges)), roles)


@st.composite
def collections(draw, max_size=5):
    """Hypergraphs, some of them renumbered copies, so that deep colors are shared too."""
    items = draw(st.lists(plains(), min_size=1, max_size=max_size))
    copies = draw(st.lists(st.sampled_from(items), max_size=4))
    items += [shuffled(g, draw(st.integers(0, 99))) for g in copies]
    return draw(st.permutations(items))


@st.composite
def options(draw):
    chosen = draw(COLORS) | {"match": draw(st.sampled_from(["dot", "min"]))}
    size = chosen["n_iter"] + 1
    weights = st.lists(st.sampled_from([0, 1, 3, 0.5, 0.25, 5000]), min_size=size, max_size=size)
    return chosen | {"level_weights": draw(st.none() | weights)}


def shuffled(g, seed=0):
    """An isomorphic copy, with vertices, hyperedges and members in another order."""
    rng = random.Random(seed)
    old = rng.sample(range(g.n), g.n)
    new = {v: i for i, v in enumerate(old)}
    order = rng.sample(range(len(g.edges)), len(g.edges))
    places = [rng.sample(range(len(g.edges[e])), len(g.edges[e])) for e in order]
    pairs = list(zip(order, places, strict=True))
    return Plain(
        g.n,
        [[new[g.edges[e][i]] for i in place] for e, place in pairs],
        g.vertex_labels and [g.vertex_labels[v] for v in old],
        g.edge_labels and [g.edge_labels[e] for e in order],
        g.roles and [[g.roles[e][i] for i in place] for e, place in pairs],
    )


def random_plains(size, seed=0, max_vertices=8, rich=False):
    """With `rich`, they have labels and roles."""
    rng, result = random.Random(seed), []
    for _ in range(size):
        n = rng.randint(0, max_vertices)
        edges = [rng.sample(range(n), rng.randint(0, min(n, 4))) for _ in range(rng.randint(0, n))]
        extras = (
            rng.choices("ab", [5, 1], k=n),
            rng.choices([None, 7], [5, 1], k=len(edges)),
            [rng.choices([None, "head"], [5, 1], k=len(edge)) for edge in edges],
        )
        result.append(Plain(n, edges, *extras[: 3 * rich]))
    return result


def convert(g):
    return Hypergraph(
        g.edges, g.n, vertex_labels=g.vertex_labels, edge_labels=g.edge_labels, roles=g.roles
    )


def plain_of(h):
    position = {vertex: i for i, vertex in enumerate(h.vertices)}
    edges = [[position[vertex] for vertex in edge] for edge in h.edges]
    return Plain(h.num_vertices, edges, h.vertex_labels, h.edge_labels, h.roles)


def hypergraphs(graphs):
    return [convert(g) for g in graphs]


def normalized(values, rows=None, columns=None):
    rows = np.diag(values) if rows is None else rows
    scale = np.sqrt(np.outer(rows, rows if columns is None else columns).astype(float))
    return np.divide(values, scale, out=np.zeros(values.shape), where=scale > 0)


def tanimoto(values, rows=None, columns=None):
    rows = np.diag(values) if rows is None else rows
    union = np.add.outer(rows, rows if columns is None else columns).astype(float) - values
    return np.divide(values, union, out=np.zeros(values.shape), where=union > 0)


def shape_under(g, number):
    """All that an isomorphism must keep, with the vertices renumbered."""
    roles = g.roles or [[None] * len(edge) for edge in g.edges]
    labels = g.edge_labels or [None] * len(g.edges)
    edges = Counter(
        (label, frozenset((number[v], role) for v, role in zip(edge, kinds, strict=True)))
        for edge, kinds, label in zip(g.edges, roles, labels, strict=True)
    )
    return {number[v]: (g.vertex_labels or [None] * g.n)[v] for v in range(g.n)}, edges


def brute_force_isomorphic(a, b):
    target = shape_under(b, range(b.n))
    return a.n == b.n and any(shape_under(a, p) == target for p in permutations(range(a.n)))


def ring(n, start=0):
    return [[start + i, start + (i + 1) % n] for i in range(n)]
