"""How time and memory grow, skewed input, and collections too large for a Gram matrix."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.testing import assert_array_equal

from benchmarks.measure import Row, extra_memory, in_new_process, process_peak, race, tenfold
from hwl_torch import (
    HWLClassifier,
    HWLKernel,
    HWLProfile,
    HWLVectorizer,
    HypergraphBatch,
    wl_test,
)
from hwl_torch.generators import random_hypergraphs

# The arguments of random_hypergraphs at the small and at the large size.
_GROWTH = {
    "2,000 to 20,000 of 12 vertices": ((2000, 12, 10), (20_000, 12, 10)),
    "2,000 to 20,000 of 30 vertices": ((2000, 30, 30), (20_000, 30, 30)),
    "2,000 to 20,000 of 50 vertices": ((2000, 50, 250), (20_000, 50, 250)),
    "one of 20,000 to 200,000 vertices": ((1, 20_000, 100_000), (1, 200_000, 1_000_000)),
}


def _small(size: int, seed: int = 0) -> HypergraphBatch:
    return random_hypergraphs(size, 12, 10, seed=seed)


def _features(batch: HypergraphBatch) -> Any:
    return HWLVectorizer(device="cpu").fit_transform(batch)


def _features_memory(shape: tuple[int, ...]) -> int:
    batch = random_hypergraphs(*shape)
    _features(_small(10))
    return extra_memory(partial(_features, batch))


def growth(rounds: int) -> list[Row]:
    """Ten times the input"""
    rows = []
    for case, shapes in _GROWTH.items():
        calls = [partial(_features, random_hypergraphs(*shape)) for shape in shapes]
        small, large = (in_new_process(_features_memory, shape) for shape in shapes)
        rows.append(
            tenfold(f"features, {case}", *calls, rounds)
            | {"large MiB": large / 2**20, "memory x": large / small}
        )
    query = _small(1, seed=1)
    fitted = (HWLVectorizer(device="cpu").fit(_small(size)) for size in (2000, 20_000))
    calls = [partial(vectorizer.transform, query) for vectorizer in fitted]
    rows.append(tenfold("transform of one, fitted on 2,000 to 20,000", *calls, 10 * rounds))
    calls = [partial(wl_test, *_paths(size)) for size in (20_000, 200_000)]
    assert [call().level for call in calls] == [4999, 49_999]
    rows.append(tenfold("wl_test on paths, 20,000 to 200,000 vertices", *calls, rounds))
    calls = [partial(HWLProfile(device="cpu"), random_hypergraphs(n, 50, 250)) for n in (500, 5000)]
    rows.append(tenfold("profiles, 500 to 5,000 of 50 vertices", *calls, rounds))
    calls = [partial(HWLProfile(device="cpu"), _one_hyperedge(n)) for n in (10**5, 10**6)]
    rows.append(tenfold("profile, a hyperedge of 100,000 to 1,000,000", *calls, rounds))
    return rows


def _paths(size: int) -> list[HypergraphBatch]:
    """Two paths of half the size, against two whose lengths differ by two."""
    edges = [[v, v + 1] for v in range(size - 1)]
    cuts = size // 2 - 1, size // 2 - 2
    return [HypergraphBatch.from_list([edges[:cut] + edges[cut + 1 :]]) for cut in cuts]


def _one_hyperedge(size: int) -> HypergraphBatch:
    index = torch.stack([torch.arange(size), torch.zeros(size, dtype=torch.int64)])
    return HypergraphBatch.from_incidence(index, [0, size], [0, 1])


def skew(rounds: int) -> list[Row]:
    """The kernel on skewed input, beside even input with as many incidences"""
    n = 10**6
    many, one = torch.arange(n), torch.zeros(n, dtype=torch.int64)
    make, single = HypergraphBatch.from_incidence, random_hypergraphs(1, 40, 100, edge_size=2)
    big = random_hypergraphs(1, n // 5, n // 2, edge_size=2)
    cases = {
        "one hyperedge of a million vertices": (
            _one_hyperedge(n),
            big,
        ),
        "one vertex in a million hyperedges": (make(torch.stack([one, many]), [0, 1], [0, n]), big),
        "5,000 identical hypergraphs": (
            single[[0] * 5000],
            random_hypergraphs(5000, 40, 100, edge_size=2),
        ),
    }
    kernel, rows = HWLKernel(device="cpu"), []
    for case, (skewed, plain) in cases.items():
        assert bool((kernel(skewed) == 1).all()) and skewed.num_incidences == plain.num_incidences
        times = race(
            {"skewed ms": partial(kernel, skewed), "even ms": partial(kernel, plain)}, rounds
        )
        rows.append({"case": case, **{key: 1000 * value for key, value in times.items()}})
    return rows


def _whole_process(task: str) -> Row:
    size = {"gram": 20_000, "neighbors": 30_000, "features": 1_000_000}[task]
    batch, kernel, start = _small(size), HWLKernel(device="cpu"), time.perf_counter()
    work = {
        "gram": lambda: kernel(batch),
        "neighbors": lambda: kernel.fit(batch).kneighbors(k=5),
        "features": lambda: _features(batch),
    }
    result = work[task]()
    row = {"seconds": time.perf_counter() - start, "peak GiB": process_peak() / 2**30}
    some = np.arange(0, size, size // 50)
    if task == "gram":
        row["peak / result"] = process_peak() / result.nbytes
        assert torch.equal(result[some][:, some], kernel(batch[some]))
    elif task == "neighbors":
        block = kernel.transform(batch[some])
        block[np.arange(len(some)), some] = -1
        assert_array_equal(result[1][some], np.argsort(-block, kind="stable")[:, :5])
    else:
        rows = result[some].tocoo()
        dense = np.zeros((len(some), rows.nnz), np.int64)
        dense[rows.row, np.unique(rows.col, return_inverse=True)[1]] = rows.data
        assert_array_equal(dense @ dense.T, kernel.set_params(normalize=False)(batch[some]))
    return row


def _model() -> Row:
    """The class is whether a hypergraph has 10 hyperedges or 11."""
    halves = [random_hypergraphs(50_000, 12, 10 + i, seed=i) for i in (0, 1)]
    batch, y, start = (
        HypergraphBatch.from_list(halves),
        np.arange(100_000) // 50_000,
        time.perf_counter(),
    )
    assert HWLClassifier(device="cpu").fit(batch, y).score(batch, y) > 0.99
    return {"seconds": time.perf_counter() - start, "peak GiB": process_peak() / 2**30}


def memory(rounds: int) -> list[Row]:
    """Whole processes on hypergraphs of 12 vertices and 10 hyperedges, one run each"""
    tasks = {
        "gram": "Gram matrix of 20,000",
        "neighbors": "top 5 for all of 30,000",
        "features": "features for 1,000,000",
    }
    rows = [{"case": case, **in_new_process(_whole_process, task)} for task, case in tasks.items()]
    return [*rows, {"case": "fit and predict for 100,000", **in_new_process(_model)}]


def search(rounds: int) -> list[Row]:
    """One query against a loaded index of 100,000, and against fitting it again"""
    batch, query = _small(100_000), _small(1, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "index")
        HWLKernel(device="cpu").fit(batch).save(path)
        loaded = HWLKernel.load(path, device="cpu")
        calls = {
            "refit ms": lambda: HWLKernel(device="cpu").fit(batch).kneighbors(query),
            "query ms": lambda: loaded.kneighbors(query),
            "load ms": lambda: HWLKernel.load(path, device="cpu"),
        }
        assert_array_equal(calls["refit ms"](), calls["query ms"]())
        times = race(calls, rounds)
        row = {key: 1000 * value for key, value in times.items()}
        return [row | {"x": times["refit ms"] / times["query ms"], "MB": path.stat().st_size / 1e6}]
