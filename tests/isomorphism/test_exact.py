import sys
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import (
    Hypergraph,
    HypergraphBatch,
    find_isomorphism,
    is_isomorphic,
    isomorphism_classes,
    read,
    wl_test,
)
from hwl_torch.isomorphism import bliss, exact
from tests.conftest import EXPECTED
from tests.reference import Plain
from tests.support import (
    brute_force_isomorphic,
    collections,
    convert,
    hypergraphs,
    plains,
    ring,
    shape_under,
    shuffled,
)

pytest.importorskip("igraph")


def torus(steps):
    cells = product(range(4), repeat=2)
    arcs = ((4 * x + y, (x + i) % 4 * 4 + (y + j) % 4) for x, y in cells for i, j in steps)
    return Plain(16, sorted({tuple(sorted(arc)) for arc in arcs}))


def circulant(n, offsets):
    return Plain(n, [[(i + offset) % n for offset in offsets] for i in range(n)])


TWO_TRIANGLES = ring(3) + ring(3, 3)
HARD_PAIRS = {
    "cycle and triangles": (Plain(6, ring(6)), Plain(6, TWO_TRIANGLES)),
    "Shrikhande and rook": (
        torus([(0, 1), (1, 0), (1, 1)]),
        torus([(0, 1), (0, 2), (1, 0), (2, 0)]),
    ),
    "Fano plane and band": (circulant(7, (0, 1, 3)), circulant(7, (0, 1, 2))),
    "projective plane and band": (circulant(13, (0, 1, 3, 9)), circulant(13, (0, 1, 2, 3))),
    "directed cycles": tuple(
        Plain(6, e, roles=[["tail", "head"]] * 6) for e in (ring(6), TWO_TRIANGLES)
    ),
}


@pytest.fixture(params=["marks first", "solver first"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(exact, "FEW", 0 if request.param == "marks first" else 2**30)


def check_mapping(a, b):
    mapping = find_isomorphism(convert(a), convert(b))
    assert shape_under(a, mapping) == shape_under(b, range(b.n))


@pytest.mark.parametrize("name", HARD_PAIRS)
def test_pairs_that_wl_cannot_separate(name, either_way):
    a, b = HARD_PAIRS[name]
    assert not wl_test(convert(a), convert(b)).distinguished
    assert not is_isomorphic(convert(a), convert(b))
    check_mapping(a, shuffled(a))
    check_mapping(b, shuffled(b))
    X = hypergraphs([b, a, shuffled(a), Plain(1, []), shuffled(b)])
    assert isomorphism_classes(X).tolist() == [0, 1, 1, 2, 0]
    assert isomorphism_classes(X, exact=False).tolist() == [0, 0, 0, 1, 0]


@pytest.mark.parametrize("name", EXPECTED)
def test_classes_of_the_real_datasets(real, name):
    batch = real(name).hypergraphs.without_labels()
    assert isomorphism_classes(batch).max() + 1 == EXPECTED[name]["isomorphism_classes"]
    assert isomorphism_classes(batch, exact=False).max() + 1 == EXPECTED[name]["wl_classes"]


def check_classes(graphs):
    ids = isomorphism_classes(hypergraphs(graphs))
    assert list(dict.fromkeys(ids.tolist())) == list(range(ids.max() + 1))
    for i, j in combinations(range(len(graphs)), 2):
        assert (ids[i] == ids[j]) == brute_force_isomorphic(graphs[i], graphs[j])


@given(collections())
def test_classes_agree_with_brute_force(backend, either_way, graphs):
    check_classes(graphs)


@given(collections(3))
def test_classes_with_collisions(narrow_hash, monkeypatch, graphs):
    monkeypatch.setattr(exact, "FEW", 0)
    check_classes(graphs)


@given(
    st.lists(
        st.tuples(st.permutations(range(5)), st.permutations(range(5))), min_size=2, max_size=6
    )
)
def test_regular_hypergraphs_agree_with_brute_force(either_way, wirings):
    """WL sees nothing here, and the roles alone tell some apart."""
    check_classes(
        [Plain(5, list(zip(range(5), *w, strict=True)), roles=[[None, 1, 2]] * 5) for w in wirings]
    )


@given(plains(), plains(), st.integers(0, 99))
def test_pairs_agree_with_brute_force(either_way, a, b, seed):
    assert is_isomorphic(convert(a), convert(b)) == brute_force_isomorphic(a, b)
    check_mapping(a, shuffled(a, seed))


def test_a_long_path():
    a = Plain(3000, ring(3000)[:-1])
    check_mapping(a, shuffled(a))


def test_everything_counts():
    assert not is_isomorphic([{0, 1}], [{0, 1}, {0, 1}])
    assert not is_isomorphic([set()], [])
    assert find_isomorphism([], []) == {}
    assert isomorphism_classes([]).dtype == np.int64


def test_the_mapping_uses_the_callers_ids():
    a = Hypergraph([[2, "2"], [(0, 1), 2]], vertex_labels={"2": "end"})
    b = Hypergraph([[10, 20], [20, 30]], vertex_labels={30: "end"})
    assert find_isomorphism(a, b) == {2: 20, "2": 30, (0, 1): 10}


def test_without_igraph(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    assert is_isomorphic([[0, 1, 2], [2, 3]], [[0, 1], [1, 2, 3]])
    assert not is_isomorphic(ring(4), ring(5))
    assert isomorphism_classes([ring(6), TWO_TRIANGLES], exact=False).tolist() == [0, 0]
    with pytest.raises(ImportError, match=r"hwl-torch\[exact\]"):
        is_isomorphic(ring(6), TWO_TRIANGLES)


def legs(count, length):
    """Paths that hang from vertex 0."""
    return [
        [v if i else 0, v + 1]
        for leg in range(count)
        for i, v in enumerate(range(leg * length, (leg + 1) * length))
    ]


SYMMETRIC = {
    "repeats": Plain(6, ring(6) * 800),
    "twins": Plain(4806, [[*e, *range(6 + 800 * i, 806 + 800 * i)] for i, e in enumerate(ring(6))]),
    "a long cycle": Plain(200, ring(200)),
    "legs": Plain(3001, legs(1000, 3)),
    "cycles of two sizes": Plain(
        70, [e for i in range(10) for e in ring(3, 7 * i) + ring(4, 7 * i + 3)]
    ),
    "a projective plane": circulant(13, (0, 1, 3, 9)),
    "a rook's graph": HARD_PAIRS["Shrikhande and rook"][1],
}


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_copies_need_no_igraph(name, backend, monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    check_mapping(SYMMETRIC[name], shuffled(SYMMETRIC[name]))


def test_the_number_of_copies_counts(either_way):
    def repeated(*times):
        return [edge for edge, n in zip(ring(4), times, strict=True) for _ in range(n)]

    assert is_isomorphic(repeated(2, 3, 3, 2), repeated(3, 3, 2, 2))
    assert not is_isomorphic(repeated(2, 3, 2, 3), repeated(3, 3, 2, 2))
    assert not is_isomorphic([[0, 1, 2], [2, 3, 4]], [[0, 1], [1, 2, 3, 4]])


def test_marks_leave_the_solver_few_of_a_real_set(beside, monkeypatch):
    graphs = read(beside("graph6/graph8c.g6")).hypergraphs[::4]
    copies = hypergraphs(shuffled(Plain(8, h.edges), i) for i, h in enumerate(graphs))
    solved, solve = [], bliss.canonical_order
    monkeypatch.setattr(bliss, "canonical_order", lambda g: solved.append(g) or solve(g))
    ids = isomorphism_classes(HypergraphBatch.from_list([graphs, *copies]))
    assert ids.tolist() == list(range(len(graphs))) * 2
    assert 0 < len(solved) < len(ids) / 10


@pytest.mark.parametrize("part", ["basic", "regular", "str", "extension", "cfi", "4vtx", "dr"])
@pytest.mark.slow
def test_brec(beside, part):
    graphs = read(beside(f"graph6/brec-{part}.g6")).hypergraphs
    copies = hypergraphs(shuffled(Plain(h.num_vertices, h.edges)) for h in graphs)
    ids, again = np.split(isomorphism_classes(HypergraphBatch.from_list([graphs, *copies])), 2)
    assert (ids[::2] != ids[1::2]).all() and (ids == again).all()


def test_on_a_device(device, monkeypatch):
    monkeypatch.setattr(exact, "FEW", 0)
    a, b = Plain(7, [*ring(6), [0, 1], [3, 4]]), Plain(6, TWO_TRIANGLES)
    X = hypergraphs([a, b, shuffled(a), Plain(6, ring(6)), shuffled(b)])
    assert isomorphism_classes(X, device=device).tolist() == [0, 1, 0, 2, 1]
    assert find_isomorphism(X[0], X[2], device=device) == find_isomorphism(X[0], X[2], device="cpu")
