"""Pairs above a threshold, and what is built on them."""

import io
import tempfile
import time
from contextlib import contextmanager, redirect_stderr
from functools import cache, partial
from pathlib import Path
from statistics import mean

import numpy as np
import torch
from sklearn.metrics import root_mean_squared_error

from benchmarks.chemistry import table
from benchmarks.measure import Row, in_new_process, process_peak, race
from hwl_torch import HWLKernel, HWLRegressor, generators
from hwl_torch.io import from_dataframe

Kernel = partial(HWLKernel, n_iter=2, match="min", normalize="tanimoto", device="cpu")


@cache
def _molecules():
    frame = table("large/hiv")[:40_000]
    return frame.smiles.tolist(), from_dataframe(frame[["smiles"]]).hypergraphs


@contextmanager
def _threads(count: int):
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    yield
    torch.set_num_threads(before)


def _fpsim2(smiles: list[str]):
    from FPSim2 import FPSim2Engine
    from FPSim2.io import create_db_file

    with tempfile.TemporaryDirectory() as folder:
        path, settings = str(Path(folder, "bits.h5")), {"radius": 2, "fpSize": 2048}
        create_db_file(
            [[text, i] for i, text in enumerate(smiles)], path, "smiles", "Morgan", settings
        )
        return FPSim2Engine(path)


def _their_pairs(peer, threshold: float):
    with redirect_stderr(io.StringIO()):  # its progress bar
        return peer.symmetric_distance_matrix(threshold, n_workers=1)


def _pairs(kernel: HWLKernel, threshold: float, threads: int):
    with _threads(threads):
        return kernel.pairs(threshold=threshold)


def pairs(rounds: int) -> list[Row]:
    """All pairs among 40,000 molecules, against FPSim2. Both have their features already"""
    smiles, X = _molecules()
    peer, kernel, rows = _fpsim2(smiles), Kernel().fit(X), []
    for threshold in 0.7, 0.9:
        found, sample = kernel.pairs(threshold=threshold), kernel.transform(X[:500])
        np.fill_diagonal(sample, 0)
        assert np.array_equal(found[:500].toarray(), np.where(sample >= threshold, sample, 0))
        calls = {
            "FPSim2 s": partial(_their_pairs, peer, threshold),
            "ours s": partial(_pairs, kernel, threshold, 1),
            "two threads s": partial(_pairs, kernel, threshold, 2),
        }
        seconds = race(calls, min(rounds, 3))
        row = {"threshold": threshold, "our pairs": found.nnz // 2} | seconds
        row["x"] = seconds["FPSim2 s"] / seconds["ours s"]
        rows.append(row | {"two against one": seconds["ours s"] / seconds["two threads s"]})
    return rows


def growing(rounds: int) -> list[Row]:
    """Adding to an index of those molecules, against fitting it anew"""
    X, rows = _molecules()[1], []
    for size in 10, 1000:
        kernel = Kernel(n_iter=4).fit(X[:-size])
        calls = {
            "add": partial(kernel.partial_fit, X[-size:]),
            "fit": partial(Kernel(n_iter=4).fit, X),
        }
        times = {f"{key} ms": 1000 * value for key, value in race(calls, rounds).items()}
        rows.append({"new items": size} | times | {"x": times["fit ms"] / times["add ms"]})
    return rows


def _million() -> list[Row]:
    X, kernel, rows = generators.random_hypergraphs(10**6, 12, 10), Kernel(), []
    steps = {
        "fit": lambda: kernel.fit(X).n_samples_fit_,
        "pairs": lambda: kernel.pairs(threshold=0.9).nnz // 2,
        "clusters": lambda: int(kernel.clusters(0.9).max()) + 1,
        "split": lambda: len(kernel.split(threshold=0.9)[1]),
    }
    for name, step in steps.items():
        start, count = time.perf_counter(), step()
        row = {"step": name, "count": count, "s": time.perf_counter() - start}
        rows.append(row | {"peak GB so far": process_peak() / 1e9})
    return rows


def million(rounds: int) -> list[Row]:
    """A million hypergraphs of 12 vertices, at a threshold of 0.9"""
    return in_new_process(_million)


def flattery(rounds: int) -> list[Row]:
    """The regressor's error on 20% of Caco-2, split at random and by clusters"""
    frame = table("admet/caco2_wang")
    X, y, rows = from_dataframe(frame[["smiles"]]).hypergraphs, frame.y.to_numpy(), []
    for threshold in None, 0.7, 0.6:
        errors, twins = [], []
        for seed in range(5):
            order = np.random.default_rng(seed).permutation(len(X))
            train, test = np.split(order, [len(X) * 4 // 5])
            if threshold is not None:
                train, test = (order[p] for p in Kernel().fit(X[order]).split(threshold=threshold))
            predicted = HWLRegressor().fit(X[train], y[train]).predict(X[test])
            errors.append(root_mean_squared_error(y[test], predicted))
            twins.append(100 * np.mean(Kernel().fit(X[train]).pairs(X[test], 0.7).getnnz(1) > 0))
        row = {"threshold": threshold or "random", "RMSE": f"{mean(errors):.3f}"}
        rows.append(row | {"% with a twin at 0.7": mean(twins)})
    return rows
