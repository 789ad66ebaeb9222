import pickle
from itertools import permutations
from math import factorial

import pytest
from hypothesis import given

from hwl_torch import Hypergraph, automorphisms, read
from hwl_torch.isomorphism import pieces
from tests.isomorphism.test_exact import HARD_PAIRS, SYMMETRIC
from tests.reference import Plain
from tests.support import convert, plain_of, plains, random_plains, ring, shape_under

pytest.importorskip("igraph")


@pytest.fixture(params=[0, 256], ids=["in pieces", "whole"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(pieces, "WHOLE", request.param)


def generated(generators, n):
    found = news = {tuple(range(n))}
    while news := {tuple(g[v] for v in p) for p in news for g in generators} - found:
        found = found | news
    return found


@given(plains())
def test_against_brute_force(backend, either_way, g):
    shape, found = shape_under(g, range(g.n)), automorphisms(convert(g))
    group = {p for p in permutations(range(g.n)) if shape_under(g, p) == shape}
    assert found.order == len(group)
    assert generated(found.generators, g.n) == group
    assert sorted(map(tuple, found.orbits)) == sorted(
        {tuple(sorted({p[v] for p in group})) for v in range(g.n)}
    )


def check_against_nauty(g):
    """Without repeats, the symmetries of the incidence graph are those of the vertices."""
    pynauty = pytest.importorskip("pynauty")
    g = Plain(g.n, sorted({tuple(sorted(set(edge))) for edge in g.edges}))
    edges = dict(enumerate(map(list, g.edges), g.n))
    graph = pynauty.Graph(g.n + len(edges), False, edges, [set(range(g.n)), set(edges)])
    _, mantissa, exponent, orbit, _ = pynauty.autgrp(graph)
    found = automorphisms(convert(g))
    assert found.order / 10**exponent == pytest.approx(mantissa)
    assert sorted(found.orbits) == [
        [v for v in range(g.n) if orbit[v] == o] for o in sorted(set(orbit[: g.n]))
    ]
    assert all(shape_under(g, p) == shape_under(g, range(g.n)) for p in found.generators[:20])


def test_against_nauty(either_way):
    hard = [g for pair in HARD_PAIRS.values() for g in pair] + [SYMMETRIC["cycles of two sizes"]]
    for g in hard + [g for g in random_plains(60, 2, 40) if g.n and g.edges]:
        check_against_nauty(g)


@pytest.mark.parametrize("name", ["graph6/sr25.g6", "hif/real/diseasome.json"])
def test_real_data_against_nauty(beside, name):
    for h in read(beside(name)).hypergraphs:
        check_against_nauty(plain_of(h))


def test_huge_orders():
    assert automorphisms(convert(SYMMETRIC["twins"])).order == 12 * factorial(800) ** 6
    assert automorphisms(convert(SYMMETRIC["repeats"])).order == 12
    found = automorphisms(convert(SYMMETRIC["legs"]))
    assert (found.order, len(found.orbits), len(found.generators)) == (factorial(1000), 4, 2)
    assert repr(found) == "Automorphisms(order about 4.0239e+2567, 4 orbits, 2 generators)"


def test_they_are_in_the_callers_ids():
    found = pickle.loads(pickle.dumps(automorphisms(Hypergraph([[2, (0, 1)], [(0, 1), "2"]]))))
    assert found.orbits == [[2, "2"], [(0, 1)]]
    assert found.generators == [{2: "2", "2": 2, (0, 1): (0, 1)}]
    assert found.generators[0].cycles() in ([(2, "2")], [("2", 2)])


def test_on_a_device(device):
    assert automorphisms([*ring(6), [6, 7]], device=device).order == 24
