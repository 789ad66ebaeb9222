"""The paths of the native loops that small random input never takes, against plain definitions."""

import os
import signal
import threading
import time
import weakref
from collections import Counter
from unittest import mock

import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hwl_torch import HWLKernel, HWLVectorizer, Hypergraph, HypergraphBatch, generators, wl_hash
from hwl_torch.data.batch import packed_of
from hwl_torch.engine.choose import choose_backend, has_native
from hwl_torch.engine.coloring import colors
from hwl_torch.engine.contract.messages import Recipe, Step
from hwl_torch.engine.counting.merge import Merger
from hwl_torch.engine.refining.refine import refine
from hwl_torch.support import memory
from hwl_torch.support.devices import CPU

if not has_native():
    pytest.skip("the native back end is not built", allow_module_level=True)

from hwl_torch.engine.native import native_backend, threads
from hwl_torch.engine.native.coloring import grouping
from hwl_torch.engine.native.comparing import _matrix, gram
from hwl_torch.engine.native.refining import keys
from hwl_torch.engine.native.tools import arrays

NATIVE = choose_backend(CPU, "native")


@pytest.mark.parametrize("largest", [keys.LARGEST_BLOCK, 100])
def test_keys_of_rows_of_any_length(monkeypatch, largest):
    monkeypatch.setattr(keys, "LARGEST_BLOCK", largest)
    sizes = [0, 2047, 1, 0, 2048, 0, 2049, 5000, 3, 0]
    wide = Hypergraph([range(size) for size in sizes], 5003)
    X = HypergraphBatch.from_list([[], generators.rhg(40), wide, [[]], generators.rhg(9), []])
    monkeypatch.setenv("HWL_BACKEND", "torch")
    expected = wl_hash(X, n_iter=7)
    monkeypatch.setenv("HWL_BACKEND", "native")
    assert wl_hash(X, n_iter=7) == expected


def check_groups(groups, values, ordered):
    color, first = (part.numpy() for part in groups)
    _, expected_first, expected = np.unique(values, return_index=True, return_inverse=True)
    assert len(first) == len(expected_first)
    assert_array_equal(first[color], expected_first[expected])
    if ordered:
        assert_array_equal(color, expected)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("size", [5000, 70_000, 3 * grouping.ONE_TABLE])
@pytest.mark.parametrize("splits", [(3, 5, 40, 2, 2), (2, 2**17, 2, 2, 9), (1, 1, 1, 2**20, 2)])
def test_grouping_levels_that_nest(splits, size, ordered):
    """Colors stay few, are soon all alone, or split late. A third of the items never split."""
    rng, values, window = np.random.default_rng(size), np.zeros(size, np.int64), []
    for level, parts in enumerate(splits):
        values = values * parts + rng.integers(0, parts, size) * (np.arange(size) * 3 > size)
        spread = values << 32 if level % 2 else values * 0x2545F4914F6CDD1D
        window.append(Step("vertex", level, torch.from_numpy(spread)))
    for step, groups in zip(window, NATIVE.group_window(window, ordered), strict=True):
        check_groups(groups, step.keys.numpy(), ordered)
        assert torch.equal(NATIVE.arrays.take(step.keys, groups.first), step.keys[groups.first])


def check_codes_with_one_key(edges, labels):
    """All hyperedges are given one key, so only their multisets can show a collision."""
    graph, engine = Hypergraph(edges, len(labels), vertex_labels=labels), choose_backend(CPU)
    structure, table, *_ = packed_of(HypergraphBatch.from_list([graph]))
    *starts, code = refine(structure, table.keys(), Recipe("hyperedge", 0, "labels"), engine)
    steps = [[*starts, code._replace(keys=torch.zeros_like(code.keys))]]
    with mock.patch.object(colors, "compress", wraps=colors.compress) as second_pass:
        *_, found = colors.colorings(steps, engine)
    assert found.num_colors == len({tuple(sorted(labels[v] for v in edge)) for edge in edges})
    assert second_pass.called == (found.num_colors > 1)


@given(st.integers(1, 20), st.sampled_from([2, 5, 33, 40, 1100]), st.integers(0, 2**32))
@example(size=2, copies=40, seed=0)
def test_one_multiset_that_differs_is_found(backend, size, copies, seed):
    rng = np.random.default_rng(seed)
    labels = rng.permuted(np.tile(rng.integers(1, 5, size), (copies, 1)), axis=1)
    edges = np.arange(labels.size).reshape(labels.shape).tolist()
    odd = rng.integers(copies)
    for change in ([], [1], [1, -1][:size], [-1, 2, -1][:size]):  # the last two keep the sum
        changed = labels.copy()
        changed[odd, rng.permutation(size)[: len(change)]] += np.array(change, int)
        check_codes_with_one_key(edges, changed.ravel().tolist())


def test_a_multiset_that_begins_like_its_leaders(backend):
    check_codes_with_one_key([[0, 1, 2], [0, 1]], [7, 7, 7])
    check_codes_with_one_key([[0, 1], [0, 1, 2]], [7, 7, 7])


@pytest.mark.parametrize("match", ["dot", "min"])
@pytest.mark.parametrize(
    ("most", "weight"), [(3, 1), (14, 1), (14, 70), (255, 1), (255, 1000), (300, 1000)]
)
def test_common_columns_of_any_height(match, most, weight):
    """Sums pass a byte, 16 bits and float32, in more than one block of rows and run of columns."""
    rng = np.random.default_rng(most)
    counts = rng.integers(0, most + 1, (270, 80 if most < 20 else 4))
    counts[200:] = counts[:70]
    counts[:, 0] *= np.arange(270) % 50 == 0  # a rare column
    labels = (np.repeat(np.arange(len(row)), row).tolist() for row in counts)
    X = HypergraphBatch.from_list([Hypergraph([], len(v), vertex_labels=v) for v in labels])
    pairs = np.multiply if match == "dot" else np.minimum
    expected = weight * pairs(counts[:, None], counts).sum(2)
    options = {"n_iter": 0, "match": match, "level_weights": [weight], "backend": "native"}
    kernel = HWLKernel(normalize=False, **options)
    assert_array_equal(kernel.fit_transform(X), expected)
    assert_array_equal(kernel.kneighbors(X[:9], 3)[0], -np.sort(-expected[:9])[:, :3])
    kernel.set_params(memory_budget=3000)  # room for only two vectors
    assert_array_equal(kernel.transform(X[:5]), expected[:5])


def test_a_large_matrix_is_written_band_by_band(monkeypatch):
    X, orders, writer = generators.rhg(120), [], _matrix.Writer
    monkeypatch.setattr(gram, "BAND", 30 * 120 * 8)
    monkeypatch.setattr(_matrix, "Writer", lambda *given: orders.append(given[1]) or writer(*given))
    ours, theirs = (HWLKernel(backend=name, device="cpu")(X) for name in ("native", "torch"))
    assert torch.equal(ours, theirs)
    assert_array_equal(orders[0] // 30, np.arange(120) // 30)


def test_many_counts_by_row(monkeypatch):
    monkeypatch.setattr(arrays, "_TURN", 2**14)  # so that each lane takes several turns
    X = HypergraphBatch.from_list([[], generators.random_hypergraphs(2000, 30, 25), []])
    ours, theirs = (HWLVectorizer(backend=name).fit_transform(X) for name in ("native", "torch"))
    assert ours.nnz > 2 * arrays.LANE and ours.shape == theirs.shape
    for part in ("indptr", "indices", "data"):
        assert_array_equal(getattr(ours, part), getattr(theirs, part), strict=True)


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)


def test_each_item_of_each_job_is_done_once(three_threads):
    done = [[], [], []]
    sizes = {1000: 2**24, 0: 2**20, 7: 0}
    threads.together(
        [
            threads.Job(lambda *ends, some=some: some.extend(range(*ends)), size, work)
            for some, (size, work) in zip(done, sizes.items(), strict=True)
        ]
    )
    assert list(map(Counter, done)) == [Counter(range(size)) for size in sizes]


def test_a_helpers_error_reaches_the_caller(three_threads):
    caller, failed = threading.get_ident(), threading.Event()

    def loop(start, stop):
        if threading.get_ident() != caller:
            failed.set()
            raise MemoryError("in a helper")
        assert failed.wait(30)

    for _ in range(2):  # and the helpers can be used again
        failed.clear()
        with pytest.raises(MemoryError, match="in a helper"):
            threads.in_parallel(loop, 100, 2**30)


def test_idle_helpers_hold_nothing(three_threads):
    class Loop:
        def __call__(self, start, stop):
            pass

    loop = Loop()
    threads.in_parallel(loop, 100, 2**30)
    loop = weakref.ref(loop)
    assert loop() is None


def test_where_no_thread_can_start(three_threads, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    done = []
    monkeypatch.setattr(threads, "_helpers", threads._Helpers())
    monkeypatch.setattr(threading.Thread, "start", refuse)
    threads.in_parallel(lambda *ends: done.extend(range(*ends)), 100, 2**30)
    assert sorted(done) == list(range(100))


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_waits_for_the_helpers(three_threads):
    """The signals come while the caller waits, and both helpers are in the middle of a range."""
    caller, all_in, written = threading.get_ident(), threading.Barrier(3, timeout=30), []
    noticed = threading.Semaphore(0)

    def interrupt(*_):
        noticed.release()
        raise KeyboardInterrupt

    def loop(start, stop):
        all_in.wait()
        if threading.get_ident() != caller:
            with one_at_a_time:
                time.sleep(0.2)
                signal.pthread_kill(caller, signal.SIGINT)
                assert noticed.acquire(timeout=30)
                time.sleep(0.1)
                written.append(start)

    one_at_a_time, handler = threading.Lock(), signal.signal(signal.SIGINT, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            threads.in_parallel(loop, 3, 2**30)
        assert len(written) == 2
    finally:
        signal.signal(signal.SIGINT, handler)
    threads.in_parallel(lambda *_: all_in.wait(), 3, 2**30)  # all three still serve


def test_the_default_budget_gives_way_where_chunks_would_be_merged(monkeypatch):
    monkeypatch.setattr(memory, "_HOST_BUDGET", 2**15)
    X, merges, finish = generators.rhg(60), [], Merger.finish
    monkeypatch.setattr(Merger, "finish", lambda *a, **k: merges.append(1) or finish(*a, **k))
    whole = HWLKernel(backend="native")(X)
    assert not merges
    assert torch.equal(HWLKernel(backend="native", memory_budget=2**15)(X), whole) and merges == [1]
    monkeypatch.setattr(native_backend, "free_memory", lambda device: 2**16)
    assert torch.equal(HWLKernel(backend="native")(X), whole) and merges == [1, 1]
