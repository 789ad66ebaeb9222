from collections import Counter
from itertools import product

import numpy as np
import pytest

from hwl_torch import HWLClassifier, generators, is_isomorphic, wl_hash
from hwl_torch.generators import families


@pytest.mark.parametrize(
    ("target", "family"), list(enumerate(families._RANGES)), ids=generators.FAMILIES
)
def test_each_family_makes_every_item_of_its_class(real, target, family):
    pytest.importorskip("igraph")
    shapes = [
        family(*sizes) for sizes in product(*(range(a, b + 1) for a, b in families._RANGES[family]))
    ]
    by_print = dict(zip(wl_hash(shapes, init="degree"), shapes, strict=True))
    items = real("RHG-10").hypergraphs[real("RHG-10").targets == target].without_labels()
    for fingerprint, item in dict(zip(wl_hash(items), items, strict=True)).items():
        assert is_isomorphic(item, by_print[fingerprint])


def test_small_members():
    assert generators.flower(2, 1, 2).edges == ((0, 1, 2), (0, 1, 3))
    assert generators.lattice(2).edges == ((0, 1), (2, 3), (0, 2), (1, 3))
    assert generators.wheel(3, 0).edges == ((0, 1, 2), (0, 2, 3), (0, 1, 3))
    with pytest.raises(ValueError, match="num_edges"):
        generators.cycle(2)


def test_rhg_is_seeded_and_balanced():
    a, b, c = (generators.rhg(40, seed=seed) for seed in (1, 1, 2))
    assert list(a.hypergraphs) == list(b.hypergraphs) != list(c.hypergraphs)
    assert Counter(a.targets.tolist()) == dict.fromkeys(generators.FAMILIES, 4)


@pytest.mark.parametrize(
    ("vertices", "edges", "size"), [(10, 50, None), (6, 15, 2), (50, 250, 5), (3, 0, None)]
)
def test_random_hyperedges_are_distinct(vertices, edges, size):
    a, b = (generators.random_hypergraphs(7, vertices, edges, edge_size=size) for _ in range(2))
    assert list(a) == list(b)
    for h in a:
        assert (h.num_vertices, len(set(h.edges))) == (vertices, edges)
        assert all(len(edge) == size if size else len(edge) >= 2 for edge in h.edges)


def test_random_sizes_and_members():
    batch = generators.random_hypergraphs(1000, 200, 30)
    vertex, edge = batch.hyperedge_index.numpy()
    shares = np.bincount(np.bincount(edge))[2:5] / batch.num_edges
    assert shares == pytest.approx([2 / 3, 2 / 9, 2 / 27], abs=0.01)
    assert np.bincount(vertex % 200 // 50) / len(vertex) == pytest.approx([0.25] * 4, abs=0.01)
    with pytest.raises(ValueError, match="only 3 distinct"):
        generators.random_hypergraphs(1, 3, 4, edge_size=2)


def test_rg_is_seeded_and_balanced():
    macro, sub, other = generators.rg(72), generators.rg(72, "sub"), generators.rg(72, seed=1)
    assert list(macro.hypergraphs) == list(sub.hypergraphs) != list(other.hypergraphs)
    pairs = Counter(zip(macro.targets.tolist(), sub.targets.tolist(), strict=True))
    assert pairs == dict.fromkeys(product(range(6), repeat=2), 2)
    assert all(len(set(h.edges)) == h.num_edges for h in macro.hypergraphs)
    assert macro.hypergraphs.num_incidences == 2 * macro.hypergraphs.num_edges
    with pytest.raises(ValueError, match="target"):
        generators.rg(5, "micro")


@pytest.mark.parametrize(
    ("name", "target", "least"), [("RG-Macro", "macro", 0.78), ("RG-Sub", "sub", 0.94)]
)
@pytest.mark.slow
def test_generated_graphs_teach_the_real_classes(real, name, target, least):
    model = HWLClassifier().fit(generators.rg(1000, target))
    assert model.score(real(name).hypergraphs.without_labels(), real(name).targets) >= least
