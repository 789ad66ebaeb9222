from itertools import count

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import HWLKernel, HWLVectorizer, HypergraphBatch, generators
from hwl_torch.data.batch import packed_of
from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring import colors
from hwl_torch.engine.contract.messages import WINDOW, Recipe, Signatures, Step
from hwl_torch.engine.counting import features, merge
from hwl_torch.engine.refining.refine import fewest_rules, rules, windows
from hwl_torch.engine.tensor import window as tensor_window
from hwl_torch.support.devices import CPU
from tests import reference
from tests.support import collections, hypergraphs, options, random_plains, ring, shuffled


def tensor(values):
    return torch.tensor(values, dtype=torch.int64)


def test_mix_is_splitmix64():
    assert keys.mix(tensor([0])).item() % 2**64 == 0xE220A8397B1DCDAF


@given(st.lists(st.integers(-9, 9) | st.integers(-(2**63), 2**63 - 1)))
def test_sorting_and_grouping(backend, values):
    ordered, order = ops.stable_sort(tensor(values))
    assert ordered.tolist() == sorted(values)
    assert order.tolist() == sorted(range(len(values)), key=values.__getitem__)
    color, first = choose_backend(CPU).arrays.group(tensor(values))
    distinct = sorted(set(values))
    assert color.tolist() == list(map(distinct.index, values))
    assert first.tolist() == list(map(values.index, distinct))


def test_segment_sums_wrap(backend):
    assert choose_backend(CPU).arrays.segment_sums(
        tensor([2**62] * 3 + [5]), tensor([0, 0, 3, 4])
    ).tolist() == [
        0,
        -(2**62),
        5,
    ]


@given(st.lists(st.lists(st.integers(0, 3), max_size=14), max_size=12))
def test_compress_with_one_key_for_all(backend, rows):
    segments = Segments(
        ops.offsets(tensor(list(map(len, rows)))), tensor([v for row in rows for v in row])
    )
    zeros = tensor([0] * len(rows))
    color = colors.compress(zeros, Signatures(zeros, segments), choose_backend(CPU)).color.tolist()
    multisets = [tuple(sorted(row)) for row in rows]
    assert len(set(zip(color, multisets, strict=True))) == len(set(color)) == len(set(multisets))


def test_narrow_keys_do_break_an_unchecked_run(narrow_hash, backend, monkeypatch):
    """So the tests that narrow the hash do exercise the check."""
    monkeypatch.setattr(backend, "has_collision", lambda *_: False)
    graphs = random_plains(30)
    assert (
        HWLKernel(normalize=False)(hypergraphs(graphs)).tolist() != reference.gram(graphs).tolist()
    )


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
def test_one_collision_at_any_step_is_found(monkeypatch, backend, base):
    """Narrow keys collide at once. Here everything is right but two colors of one step."""
    graphs = [reference.Plain(n, ring(n)[:-1]) for n in (16, 19, 19, 22)] + random_plains(4)
    batch, make = HypergraphBatch.from_list(hypergraphs(graphs)), features.windows
    expected = reference.gram(graphs, base=base, n_iter=7).tolist()

    def collide(step):
        other = step.keys[step.keys != step.keys[0]][0]
        return step._replace(keys=step.keys.where(step.keys != other, step.keys[0]))

    for broken in range(24):

        def colliding(*arguments, broken=broken):
            position = count()
            for window in make(*arguments):
                yield [collide(step) if next(position) == broken else step for step in window]

        monkeypatch.setattr(features, "windows", colliding)
        assert HWLKernel(base, n_iter=7, normalize=False).fit_transform(batch).tolist() == expected


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
def test_no_keys_are_made_beyond_the_window_in_hand(monkeypatch, backend, base):
    asked, make = [], backend.keys
    monkeypatch.setattr(backend, "keys", lambda *given: asked.extend(given[3]) or make(*given))
    structure, labels, *_ = packed_of(HypergraphBatch.from_list([ring(5)]))
    recipe, engine = Recipe(base, None), choose_backend(CPU)
    next(
        colors.colorings(
            windows(structure, labels.keys(), rules(structure, recipe), engine), engine
        )
    )
    assert len(asked) == WINDOW * len(recipe.kinds)


@st.composite
def graphs_with_labels(draw):
    n = draw(st.integers(2, 7))
    ends = st.lists(st.integers(0, n - 1), min_size=2, max_size=2, unique=True)
    edges, labels = draw(st.lists(ends, max_size=9)), st.sampled_from("aab")
    of_edges = st.none() | st.lists(labels, min_size=len(edges), max_size=len(edges))
    return reference.Plain(n, edges, draw(st.lists(labels, min_size=n, max_size=n)), draw(of_edges))


def check_graphs(graphs, chosen):
    graphs = graphs + [shuffled(g) for g in graphs]
    result = HWLKernel(normalize=False, **chosen)(hypergraphs(graphs))
    assert result.tolist() == reference.gram(graphs, **chosen).tolist()


@given(st.lists(graphs_with_labels(), min_size=1, max_size=3), options())
def test_graphs_whose_edges_need_no_colors(backend, graphs, chosen):
    check_graphs(graphs, chosen)


@given(st.lists(graphs_with_labels(), min_size=1, max_size=2), options())
def test_such_graphs_with_collisions(narrow_hash, graphs, chosen):
    check_graphs(graphs, chosen)


def test_only_graphs_go_without_edge_colors(backend):
    def kinds(edges):
        structure = packed_of(HypergraphBatch.from_list([edges])).structure
        return [rule.kind for rule in next(fewest_rules(structure, Recipe(), choose_backend(CPU)))]

    assert (kinds(ring(4)), kinds([[0], [0, 1, 2]])) == (["vertex"], ["edge", "vertex"])


def test_wide_keys_need_no_second_pass(monkeypatch, backend):
    monkeypatch.setattr(colors, "compress", None)
    assert HWLKernel()(hypergraphs(random_plains(200, rich=True))).shape == (200, 200)


@given(st.lists(st.tuples(st.integers(0, 2**31), st.integers(0, 3))))
def test_ranges(pairs):
    found = ops.ranges(tensor([start for start, _ in pairs]), tensor([size for _, size in pairs]))
    expected = [(i, start + j) for i, (start, size) in enumerate(pairs) for j in range(size)]
    assert list(zip(found.owner.tolist(), found.position.tolist(), strict=True)) == expected


def check_settled(graphs, chosen):
    """Most vertices of these are soon alone in their color."""
    chosen = chosen | {"base": "subtree"}
    result = HWLKernel(normalize=False, **chosen)(hypergraphs(graphs))
    assert result.tolist() == reference.gram(graphs, **chosen).tolist()


@given(collections(), options())
def test_settled_vertices(backend, graphs, chosen):
    check_settled(graphs, chosen)


@given(collections(2), options())
def test_settled_vertices_with_collisions(narrow_hash, graphs, chosen):
    check_settled(graphs, chosen)


@pytest.mark.parametrize("init", ["labels+degree", "degree", "labels"])
def test_settled_neighbors_still_tell_vertices_apart(backend, init):
    graphs = random_plains(150, max_vertices=12, rich=True) + random_plains(150, 1, 12)
    check_settled(graphs, {"init": init})


def test_settled_vertices_on_a_device(device):
    graphs = random_plains(30, rich=True)
    result = HWLKernel(normalize=False, device=device)(hypergraphs(graphs))
    assert result.tolist() == reference.gram(graphs).tolist()


@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 4), st.integers(5, 6)) | st.just((0, 1)), min_size=1),
        min_size=1,
    )
)
def test_graphs_with_collisions(narrow_hash, lists):
    """Many edges of one size are compared at once."""
    graphs = [reference.Plain(7, edges) for edges in lists]
    result = HWLKernel(normalize=False)(hypergraphs(graphs))
    assert result.tolist() == reference.gram(graphs).tolist()


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
def test_merging_in_many_ranges_of_keys(monkeypatch, backend, base):
    monkeypatch.setattr(merge, "COLORS_AT_ONCE", 16)
    graphs = random_plains(40, rich=True) + random_plains(40)
    kernel = HWLKernel(base, normalize=False, memory_budget=20_000).fit(hypergraphs(graphs))
    assert (
        kernel.transform(hypergraphs(graphs)).tolist() == reference.gram(graphs, base=base).tolist()
    )


def test_settled_vertices_among_many_copies(backend):
    """Rows whose only difference is their settled vertices are no copies."""
    lone = [reference.Plain(2, [], [i, -i]) for i in range(1, 4)]
    check_settled(lone + random_plains(5) * 6, {})


@given(st.lists(st.tuples(st.integers(-2, 1), st.integers(0, 3)), min_size=2, max_size=40))
def test_sorting_by_halves_orders_keys_that_share_one(monkeypatch, halves):
    monkeypatch.setattr(tensor_window, "_MANY_KEYS", 0)
    keys = torch.tensor([(high << 32) + (low << 30) for high, low in halves])
    levels = [keys, keys.flip(0), keys.clamp(min=0)]
    found = tensor_window.group_window([Step("vertex", i, each) for i, each in enumerate(levels)])
    for groups, each in zip(found, levels, strict=True):
        assert [part.tolist() for part in groups] == [part.tolist() for part in ops.group(each)]


def test_the_paths_for_large_batches_give_the_same_counts(monkeypatch):
    batch = generators.random_hypergraphs(30000, 5, 4)
    monkeypatch.setattr(tensor_window, "_MANY_KEYS", 0)
    ours, theirs = (HWLVectorizer(device="cpu", backend=name) for name in ("torch", "auto"))
    mixed = [batch, generators.random_hypergraphs(3000, 12, 10)]
    assert (ours.fit_transform(mixed) != theirs.fit_transform(mixed)).nnz == 0
    assert (ours.transform(batch) != theirs.transform(batch)).nnz == 0
