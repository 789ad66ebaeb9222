"""The native back end against the tensor one, and under threads, forks and signals."""

import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import hwl_torch
from hwl_torch import (
    HWLKernel,
    HWLVectorizer,
    Hypergraph,
    HypergraphBatch,
    generators,
    isomorphism_classes,
    wl_hash,
    wl_sequence,
)
from hwl_torch.engine import choose
from hwl_torch.engine.choose import has_native
from hwl_torch.kernel import archive
from hwl_torch.nn import HWLEmbedding, HWLKernelLayer, return_probabilities
from tests import reference
from tests.support import collections, hypergraphs, options, random_plains, shuffled

if not has_native():
    pytest.skip("the native back end is not built", allow_module_level=True)

from hwl_torch.engine.native import NativeBackend, threads
from hwl_torch.engine.native.coloring import grouping
from hwl_torch.engine.native.comparing import _top_k
from hwl_torch.engine.native.refining import keys
from hwl_torch.engine.native.tools import arrays

BOTH = ("native", "torch")


@pytest.fixture(params=[8, 1000], ids=["in parts", "in one table"])
def like_a_large_batch(request, monkeypatch):
    """Small input takes the threads, parts and short cuts that large input does."""
    monkeypatch.setattr(grouping, "ONE_TABLE", request.param)
    for name, value in {"PART_BITS": 2, "DEALT_AT_ONCE": 5}.items():
        monkeypatch.setattr(grouping, name, value)
    monkeypatch.setattr(keys, "BLOCK", 20)
    monkeypatch.setattr(keys, "LARGEST_BLOCK", 40)
    monkeypatch.setattr(arrays, "LANE", 4)
    monkeypatch.setattr(threads, "SHORTEST", 16)


def answers(X, chosen):
    """Something from each entry point."""
    kernel, colors = HWLKernel(**chosen), {key: chosen[key] for key in ("base", "n_iter", "init")}
    torch.manual_seed(0)
    return [
        kernel(X),
        kernel.fit(X[::2]).transform(X),
        *kernel.kneighbors(X, 1),
        HWLVectorizer(**colors).fit(X[::2]).transform(X).toarray(),
        HWLVectorizer(**colors).fit_transform(X).toarray(),
        HWLVectorizer(**colors, n_features=50).transform(X).toarray(),
        wl_hash(X),
        wl_sequence(X, chosen["n_iter"])[-1].edge_colors,
        isomorphism_classes(X, exact=False),
        wl_hash(HypergraphBatch.from_list(X).individualized(2)),
        HWLEmbedding(2, **colors, n_features=8)(X).detach(),
        HWLKernelLayer(X[:2], **colors, match=chosen["match"])(X).detach(),
        return_probabilities(X, 5),
        return_probabilities(X, 4, "edges"),
    ]


def check_same_bits(monkeypatch, folder, graphs, chosen):
    X, results = hypergraphs(graphs), []
    for name in BOTH:
        monkeypatch.setenv("HWL_BACKEND", name)
        HWLKernel(**chosen).fit(X).save(folder / name)
        header, tensors = archive.read(folder / name)
        results.append([*answers(X, chosen), str(header), list(tensors), *tensors.values()])
    for ours, theirs in zip(*results, strict=True):
        assert_array_equal(ours, theirs, strict=True)


@given(collections(), options())
def test_the_same_bits(monkeypatch, tmp_path, graphs, chosen):
    check_same_bits(monkeypatch, tmp_path, graphs, chosen)


@given(collections(), options())
def test_the_paths_of_large_input(monkeypatch, like_a_large_batch, graphs, chosen):
    monkeypatch.setenv("HWL_BACKEND", "native")
    graphs = graphs + [shuffled(g) for g in graphs] * (len(graphs) % 3)
    expected, X = reference.gram(graphs, **chosen), hypergraphs(graphs)
    kernel = HWLKernel(normalize=False, **chosen)
    assert_array_equal(kernel(X), expected)
    assert_array_equal(kernel.fit(X[::2]).transform(X), expected[:, ::2])
    colors = {key: chosen[key] for key in ("base", "n_iter", "init")}
    rows = HWLVectorizer(**colors).fit_transform(X)
    assert_array_equal((rows @ rows.T).toarray(), reference.gram(graphs, **colors))


@pytest.mark.parametrize("copies", [1, 4])
def test_the_paths_of_large_input_with_collisions(like_a_large_batch, narrow_hash, copies):
    graphs = [shuffled(g, i) for i in range(copies) for g in random_plains(12, rich=True)]
    result = HWLKernel(normalize=False, n_iter=7)(hypergraphs(graphs))
    assert_array_equal(result, reference.gram(graphs, n_iter=7))


@pytest.mark.parametrize("match", ["dot", "min"])
@pytest.mark.parametrize("weights", [None, [300, 1, 1000], [0.1, 2, 3e30]])
@pytest.mark.slow
def test_the_same_bits_for_counts_of_any_size(match, weights):
    """Past 255 a column is no vector, past 65,535 a sum leaves 16 bits, and past 2^24 float32."""
    rng = np.random.default_rng(0)
    for most in (250, 400, 6000):
        graphs = [
            reference.Plain(n, [], rng.integers(0, 1 + i % 3, n).tolist())
            for i, n in enumerate(rng.integers(0, most, 70).tolist())
        ]
        chosen = {"base": "subtree", "n_iter": 2, "init": "labels", "match": match}
        X = HypergraphBatch.from_list(hypergraphs(graphs))
        kernels = [HWLKernel(backend=name, level_weights=weights, **chosen) for name in BOTH]
        assert_array_equal(*(kernel.fit_transform(X) for kernel in kernels))
        assert_array_equal(*(kernel.kneighbors() for kernel in kernels))
        exact = HWLKernel(normalize=False, backend="native", **chosen)(X)
        assert_array_equal(exact, reference.gram(graphs, **chosen))


@pytest.mark.parametrize("saver", BOTH)
@pytest.mark.parametrize("budget", [None, 9000])
def test_each_opens_what_the_other_saved(tmp_path, saver, budget):
    graphs = random_plains(30, rich=True)
    X = hypergraphs(graphs)
    HWLKernel(normalize=False, backend=saver, memory_budget=budget).fit(X[:20]).save(tmp_path / "k")
    for name in BOTH:
        loaded = HWLKernel.load(tmp_path / "k").set_params(backend=name)
        assert_array_equal(loaded.transform(X), reference.gram(graphs)[:, :20])


def test_which_back_end_serves(monkeypatch):
    used, fill = [], NativeBackend.fill
    monkeypatch.setattr(NativeBackend, "fill", lambda *a: used.append(1) or fill(*a))
    for variable, option, is_native in [
        ("", "auto", True),
        ("", "torch", False),
        ("torch", "auto", False),
        ("torch", "native", True),
    ]:
        used.clear()
        monkeypatch.setenv("HWL_BACKEND", variable)
        HWLKernel(backend=option, device="cpu")([[[0]]])
        assert bool(used) == is_native
    monkeypatch.setenv("HWL_BACKEND", "fast")
    with pytest.raises(ValueError, match="HWL_BACKEND 'fast'"):
        wl_hash([[[0]]])


IDS = st.integers(-3, 8) | st.integers(-(2**64), 2**64) | st.sampled_from([True, 2.0, "a"])


@given(st.lists(st.lists(st.lists(st.integers(-3, 8), max_size=4) | st.sets(IDS, max_size=3))))
def test_packing_plain_lists(lists):
    expected = [Hypergraph(edges) for edges in lists]
    assert list(HypergraphBatch.from_list([[], *lists]))[1:] == expected


@pytest.fixture(scope="module")
def large():
    parts = [generators.rhg(300), generators.random_hypergraphs(900, 50, 250)]
    return HypergraphBatch.from_list(parts)


def work(batch):
    kernel = HWLKernel(device="cpu", memory_budget=2**24).fit(batch)
    return [HWLKernel(device="cpu")(batch).numpy(), *kernel.kneighbors(batch[::2]), wl_hash(batch)]


def check_equal(results, expected):
    for result in results:
        for ours, theirs in zip(result, expected, strict=True):
            assert_array_equal(ours, theirs)


def test_any_number_of_threads(large, monkeypatch):
    monkeypatch.setenv("HWL_BACKEND", "torch")
    expected = work(large)
    monkeypatch.setenv("HWL_BACKEND", "native")
    for count in (1, 2, 7):
        monkeypatch.setattr(torch, "get_num_threads", lambda count=count: count)
        check_equal([work(large)], expected)


@pytest.mark.parametrize("count", [1, 3])
def test_it_takes_as_many_threads_as_torch(count):
    before, seen, together = torch.get_num_threads(), set(), threading.Barrier(count, timeout=30)

    def loop(start, stop):
        if threading.get_ident() not in seen:
            seen.add(threading.get_ident())
            together.wait()

    torch.set_num_threads(count)
    try:
        threads.in_parallel(loop, 100, 2**30)
    finally:
        torch.set_num_threads(before)
    assert len(seen) == count


def test_several_python_threads(large):
    fitted = HWLKernel(device="cpu").fit(large)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda _: [*work(large[:500]), fitted.transform(large[:50])], range(4))
        check_equal(results, [*work(large[:500]), fitted.transform(large[:50])])


def in_a_child(batch):
    return [*work(batch), isomorphism_classes(batch, exact=False)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_after_a_fork(large):
    torch.ones(2**22).sum()  # torch's own threads have run, and the child will lack them
    expected, context = in_a_child(large), multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=lambda: queue.put(in_a_child(pickle.loads(pickle.dumps(large)))))
    child.start()
    try:
        check_equal([queue.get(timeout=120)], expected)
    finally:
        child.kill()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_ends_a_long_call(monkeypatch):
    """The signal comes during the first range of rows. Counting the rest needs no clock."""
    kernel = HWLKernel(backend="native").fit(generators.random_hypergraphs(40_000, 12, 10))
    done, keep_best = [], _top_k.keep_best

    def interrupted(*arguments):
        if not done:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        done.append(arguments[-1] - arguments[-2])
        keep_best(*arguments)

    monkeypatch.setattr(_top_k, "keep_best", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            kernel.kneighbors()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert max(done, default=0) * 40_000 <= 2**26  # cells, at about a nanosecond each
    assert sum(done) < 40_000 / 2


@pytest.mark.slow
def test_without_the_compiled_loops(tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(hwl_torch.__path__[0], tmp_path / "hwl_torch", ignore=unbuilt)
    code = """
import sys, warnings
sys.meta_path[:] = [finder for finder in sys.meta_path if "Editable" not in repr(finder)]
warnings.simplefilter("always")
from hwl_torch import HWLKernel, wl_hash
print(HWLKernel(normalize=False)([[[0, 1]]]).item(), len(wl_hash([[[0]]])))
HWLKernel(backend="native")([[[0, 1]]])
"""
    environment = os.environ | {"HWL_BACKEND": "", "CUDA_VISIBLE_DEVICES": ""}
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment, cwd=tmp_path
    )
    assert result.stdout == "20.0 1\n"
    assert (
        result.stderr.count("slower torch back end, because its compiled loops were not built") == 1
    )
    assert "ImportError: the native back end is missing" in result.stderr


def test_loops_that_were_built_but_do_not_load_say_why(monkeypatch):
    monkeypatch.setitem(sys.modules, "hwl_torch.engine.native", None)
    assert choose._load_native.__wrapped__().startswith("its compiled loops do not load (import of")
