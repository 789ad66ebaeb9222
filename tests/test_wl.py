import os
import subprocess
import sys
import weakref
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import Hypergraph, isomorphism_classes, wl_hash, wl_sequence, wl_test
from hwl_torch.engine.coloring import colors
from hwl_torch.engine.contract.messages import WINDOW
from hwl_torch.isomorphism import wl
from tests.reference import Plain
from tests.support import COLORS, collections, convert, hypergraphs, plains, ring, shuffled


def definition(graphs, n_iter, init="labels+degree"):
    """For each level, the vertex and edge colors by (hypergraph, item), straight from the rules."""
    around = {}
    for i, g in enumerate(graphs):
        around |= {("v", i, v): [] for v in range(g.n)}
        for e, members in enumerate(g.edges):
            around["e", i, e] = []
            for j, v in enumerate(members):
                role = g.roles[e][j] if g.roles else None
                around["e", i, e].append((role, ("v", i, v)))
                around["v", i, v].append((role, ("e", i, e)))
    color, ids = {}, {}
    for (kind, i, j), near in around.items():
        labels = graphs[i].vertex_labels if kind == "v" else graphs[i].edge_labels
        label = labels[j] if labels and init != "degree" else None
        color[kind, i, j] = (kind, label, len(near) if init != "labels" else None)
    for _ in range(n_iter + 1):
        yield dict(color)
        for kind in "ev":
            for item, near in around.items():
                if item[0] == kind:
                    seen = frozenset(Counter((role, color[other]) for role, other in near).items())
                    color[item] = ids.setdefault((color[item], seen), len(ids))


def check_sequence(graphs, chosen):
    n_iter, init = chosen["n_iter"], chosen["init"]
    levels = wl_sequence(hypergraphs(graphs), n_iter, init=init)
    for level, expected in zip(levels, definition(graphs, n_iter, init), strict=True):
        for kind, ours, size in (
            ("v", level.vertex_colors.tolist(), level.num_vertex_colors),
            ("e", level.edge_colors.tolist(), level.num_edge_colors),
        ):
            theirs = [color for item, color in expected.items() if item[0] == kind]
            assert len(set(zip(ours, theirs, strict=True))) == len(set(theirs)) == size
            assert set(ours) == set(range(size))


@given(collections(), COLORS)
def test_the_sequence_follows_the_definition(backend, graphs, chosen):
    check_sequence(graphs, chosen)


@given(collections(), COLORS)
def test_the_sequence_with_collisions(narrow_hash, graphs, chosen):
    check_sequence(graphs, chosen)


def first_difference(a, b, n_iter):
    def differ(color):
        return Counter(c for k, c in color.items() if k[1]) != Counter(
            c for k, c in color.items() if not k[1]
        )

    return next((i for i, color in enumerate(definition([a, b], n_iter)) if differ(color)), None)


@given(plains(4, 3), plains(4, 3))
def test_the_test_follows_the_definition(backend, a, b):
    level = first_difference(a, b, 15)
    assert wl_test(convert(a), convert(b)) == wl.WLResult(level is not None, level)
    assert not wl_test(convert(a), convert(shuffled(a))).distinguished


def path(n, start=0):
    return ring(n, start)[:-1]


def test_the_test_is_one_sided():
    result = wl_test(ring(6), ring(3) + ring(3, 3))
    assert (result.distinguished, result.level) == (False, None)
    with pytest.raises(TypeError, match="one-sided"):
        bool(result)


def test_late_differences(narrow_hash):
    a, b = path(20) + path(20, 20), path(19) + path(21, 19)
    assert wl_test(a, b).level == 9
    assert not wl_test(a, b, n_iter=8).distinguished


@st.composite
def threads(draw):
    """Paths with a few marks and chords, which take many levels to tell apart."""
    sizes = draw(st.lists(st.integers(14, 22), min_size=1, max_size=2))
    edges = [e for i, n in enumerate(sizes) for e in path(n, sum(sizes[:i]))]
    spots = st.integers(0, sum(sizes) - 1)
    edges += draw(st.lists(st.lists(spots, unique=True, max_size=3), max_size=1))
    marked, role = draw(spots), draw(st.sampled_from([None, "head"]))
    roles = [[role if v == marked else None for v in edge] for edge in edges]
    moved = draw(st.sampled_from([0, 0, 1, 2]))
    labels = [[int(v == (marked + i) % sum(sizes)) for v in range(sum(sizes))] for i in (0, moved)]
    return [Plain(sum(sizes), edges, each, None, roles) for each in labels]


@given(threads(), st.sampled_from([None, None, 5, 6, 7]))
def test_late_levels_follow_the_definition(backend, pair, n_iter):
    a, b = pair[0], shuffled(pair[1])
    level = first_difference(a, b, 45 if n_iter is None else n_iter)
    assert wl_test(convert(a), convert(b), n_iter).level == level
    if n_iter is None:
        assert isomorphism_classes(hypergraphs([a, b]), exact=False)[1] == (level is not None)


@pytest.mark.parametrize("n", range(12, 40, 3))
@pytest.mark.parametrize("roles", [False, True])
def test_paths_that_differ_in_the_middle(backend, n, roles):
    halves = path(n) + path(n, n), path(n - 1) + path(n + 1, n - 1)
    a, b = (Plain(2 * n, e, roles=[["tail", "head"]] * len(e) if roles else None) for e in halves)
    assert wl_test(convert(a), convert(b)).level == first_difference(a, b, 2 * n) >= 5


def test_a_long_path_keeps_few_levels(monkeypatch):
    alive, most, iterate = [], [], colors.levels
    monkeypatch.setenv("HWL_BACKEND", "torch")  # the native one goes on without whole levels

    def watched(*arguments, **options):
        for level in iterate(*arguments):
            alive[:] = [
                *(ref for ref in alive if ref() is not None),
                weakref.ref(level[0].color),
            ]
            most.append(len(alive))
            yield level

    monkeypatch.setattr(colors, "levels", watched)
    assert not wl_test(path(2400), path(2400)).distinguished
    assert len(most) > 1000
    assert max(most) <= 2 * WINDOW


GOLDEN_ITEMS = [
    Hypergraph([]),
    Hypergraph([[]]),
    Hypergraph([[0, 1, 2], [2, 3]]),
    Hypergraph([[0, 1]], 2, vertex_labels=["é", (1, b"x")], edge_labels=[-7], roles=[["a", None]]),
]
GOLDEN = [
    "v1:8630c2ba6daab072fb3291da92efd0d8",
    "v1:690779c8e540f078f904dfa4ef25c1c8",
    "v1:eb86559be9a50fd6e7ebf7b4723b524f",
    "v1:69dfe7ae367c6982dfd93b01a21d9f6d",
]


def test_fingerprints_of_version_1(backend):
    assert wl_hash(GOLDEN_ITEMS) == GOLDEN


@pytest.mark.parametrize("seed", ["1", "2"])
@pytest.mark.slow
def test_fingerprints_in_another_process(seed):
    code = "from tests.test_wl import *; print(*wl_hash(GOLDEN_ITEMS))"
    environment = os.environ | {"PYTHONHASHSEED": seed}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()
        == GOLDEN
    )


@given(collections())
def test_fingerprints_agree_with_the_test(graphs):
    X = hypergraphs(graphs)
    prints = wl_hash(X, 2)
    assert prints == [wl_hash([convert(shuffled(g))], 2)[0] for g in graphs]
    assert [p != prints[0] for p in prints] == [wl_test(X[0], h, 2).distinguished for h in X]
