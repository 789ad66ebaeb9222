"""Against the plain-Python reference and GraKeL, on the paper's datasets."""

import signal
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import tasks
from benchmarks.measure import Row, duel, race
from hwl_torch import HWLKernel, HWLVectorizer, HypergraphBatch, load_dataset, read
from hwl_torch.data.batch import packed_of
from hwl_torch.datasets import locate
from hwl_torch.engine.coloring.colors import colorings
from hwl_torch.engine.refining.refine import fewest_rules, windows
from hwl_torch.kernel.fitted import plain_of
from hwl_torch.support.extras import require
from tests import reference

EIGHT = (
    "RHG-10",
    "RHG-Table",
    "IMDB-Dir-Form",
    "IMDB-Wri-Genre",
    "Steam-Player",
    "Twitter-Friend",
    "NCI1",
    "PROTEINS",
)
KERNEL = HWLKernel(init="degree", device="cpu", backend="native")
ON_TORCH = HWLKernel(init="degree", device="cpu", backend="torch")


def _summarized(rows: list[Row], *ratios: str) -> list[Row]:
    mean = {key: geometric_mean(row[key] for row in rows) for key in ratios}
    return [*rows, {"dataset": "geometric mean", **mean}]


def against_reference(rounds: int) -> list[Row]:
    """HWLKernel(init="degree") against reference.gram, from a batch, from lists, on torch"""
    rows = [{"dataset": name, **_reference_row(name, rounds)} for name in EIGHT]
    return _summarized(rows, "batch x", "lists x", "torch x")


def _reference_row(name: str, rounds: int) -> Row:
    graphs, batch = reference.read_hic(locate(name))[0], load_dataset(name).hypergraphs
    lists = [[list(edge) for edge in g.edges] for g in graphs]
    # Plain lists cannot name an isolated vertex, so they are checked against just what they say.
    named = [reference.Plain(h.num_vertices, h.edges) for h in _renumbered(lists)]
    for X, theirs in ((batch, graphs), (lists, named)):
        expected = reference.gram(theirs, init="degree")
        assert_array_equal(HWLKernel(init="degree", normalize=False, device="cpu")(X), expected)
        root = np.sqrt(expected.diagonal().clip(min=1))
        assert_allclose(KERNEL(X), expected / root / root[:, None], rtol=1e-14)
    del named, theirs, expected
    assert torch.equal(KERNEL(batch), ON_TORCH(batch))
    calls = {
        "reference": lambda: reference.gram(graphs, init="degree"),
        "batch": lambda: KERNEL(batch),
        "lists": lambda: KERNEL(lists),
        "torch": lambda: ON_TORCH(batch),
    }
    seconds = race(calls, rounds)
    ratios = {
        f"{key} x": seconds["reference"] / seconds[key] for key in ("batch", "lists", "torch")
    }
    return {f"{key} ms": 1000 * value for key, value in seconds.items()} | ratios


def _renumbered(lists: list[Any]) -> HypergraphBatch:
    return HypergraphBatch(*packed_of(HypergraphBatch.from_list(lists))._replace(ids=None))


def small_batches(rounds: int) -> list[Row]:
    """The first items of IMDB-Dir-Genre against reference.gram"""
    name = "IMDB-Dir-Genre"
    graphs, batch = reference.read_hic(locate(name))[0][:32], load_dataset(name).hypergraphs

    def row(some: list[reference.Plain], ours: HypergraphBatch) -> Row:
        theirs = partial(reference.gram, some, init="degree")
        assert_array_equal(HWLKernel(init="degree", normalize=False, device="cpu")(ours), theirs())
        return duel(theirs, partial(KERNEL, ours), "reference", 10 * rounds)

    return [{"items": size, **row(graphs[:size], batch[:size])} for size in (32, 2)]


def busy_core(rounds: int) -> list[Row]:
    """A call while another process keeps one core busy, and while that process is stopped"""
    rows, spinner = [], subprocess.Popen([sys.executable, "-c", "while True: pass"])

    def timed(batch: HypergraphBatch, signal_number: int) -> float:
        spinner.send_signal(signal_number)
        return race({"call": partial(KERNEL, batch)}, 3)["call"]

    try:
        for name in EIGHT:
            batch = load_dataset(name).hypergraphs
            times = [
                [timed(batch, s) for s in (signal.SIGSTOP, signal.SIGCONT)] for _ in range(rounds)
            ]
            idle, busy = np.median(times, axis=0).tolist()
            rows.append(
                {"dataset": name, "idle ms": 1000 * idle, "busy ms": 1000 * busy, "x": busy / idle}
            )
    finally:
        spinner.kill()
        spinner.wait()
    return _summarized(rows, "x")


def two_threads(rounds: int) -> list[Row]:
    """A call on one thread against two"""

    def call(batch: HypergraphBatch, threads: int) -> None:
        torch.set_num_threads(threads)
        KERNEL(batch)

    rows, before = [], torch.get_num_threads()
    for name in EIGHT:
        batch = load_dataset(name).hypergraphs
        times = duel(partial(call, batch, 1), partial(call, batch, 2), "one thread", 3 * rounds)
        rows.append({"dataset": name, **times})
    torch.set_num_threads(before)
    return _summarized(rows, "x")


def stages(rounds: int) -> list[Row]:
    """Our milliseconds by stage, and a floor under all but packing"""
    return [
        {"dataset": name, **stage_row(load_dataset(name).hypergraphs, rounds)} for name in EIGHT
    ]


def stage_row(batch: HypergraphBatch, rounds: int) -> Row:
    lists = [[list(edge) for edge in h.edges] for h in batch]
    plan, (structure, labels, *_) = plain_of(KERNEL).plan(), packed_of(batch)
    recipe, backend = plan.recipe, plan.backend

    def keys() -> list[Any]:
        levels = fewest_rules(structure, recipe, backend)
        return list(map(list, windows(structure, labels.keys(), levels, backend)))

    steps = keys()
    colors = [c.groups for c in colorings(steps, backend, False) if c.step.kind == "vertex"]
    index, out = plain_of(KERNEL).encode(batch, plan, "gram"), (len(batch),) * 2

    def gram() -> torch.Tensor:
        index.counts.memo.clear()
        return plan.matrix(index, None, batch.device)

    calls: dict[str, Callable[[], Any]] = {
        "pack": lambda: HypergraphBatch.from_list(lists),
        "keys": keys,
        "colors": lambda: list(colorings(steps, backend, False)),
        "count": lambda: backend.count(colors, structure.vertex_ptr),
        "Gram": gram,
        "floor": lambda: (
            keys(),
            backend.arrays.empty(out, plan.dtype, batch.device).numpy().fill(1),
        ),
        "whole": lambda: KERNEL(batch),
    }
    assert torch.equal(gram(), KERNEL(batch))
    return {key: 1000 * value for key, value in race(calls, rounds).items()}


def against_grakel(rounds: int) -> list[Row]:
    """fit_transform with init="labels" against GraKeL's WeisfeilerLehman"""
    names = ("NCI1", "PROTEINS", "IMDB-BINARY")
    return [
        {"dataset": name, **grakel_row(load_dataset(name).hypergraphs, rounds)} for name in names
    ]


def grakel_row(batch: HypergraphBatch, rounds: int) -> Row:
    grakel = require("grakel", "bench", "This benchmark")
    graphs = []
    for h in batch:
        neighbors: dict[int, list[int]] = {v: [] for v in h.vertices}
        for u, v in h.edges:
            neighbors[u].append(v)
            neighbors[v].append(u)
        labels = dict(enumerate(h.vertex_labels or [0] * h.num_vertices))
        graphs.append(grakel.Graph(neighbors, labels, graph_format="dictionary"))

    def theirs() -> np.ndarray:
        return grakel.WeisfeilerLehman(n_iter=4, normalize=True).fit_transform(graphs)

    def ours() -> np.ndarray:
        return HWLKernel(init="labels", device="cpu").fit_transform(batch)

    assert_allclose(ours(), theirs(), rtol=1e-14)
    return duel(theirs, ours, "GraKeL", rounds)


def reading(rounds: int) -> list[Row]:
    """read against reference.read_hic"""

    def row(path: Any) -> Row:
        graphs, batch = reference.read_hic(path)[0], read(path).hypergraphs
        assert [list(h.edges) for h in batch] == [g.edges for g in graphs]
        del graphs
        return duel(lambda: reference.read_hic(path), lambda: read(path), "reference", rounds)

    return _summarized([{"dataset": name, **row(locate(name))} for name in EIGHT], "x")


def _morgan_counts(path: str) -> sp.csr_matrix:
    """RDKit's own way, with a column for each identifier that occurs."""
    from rdkit.Chem import MolFromSmiles, rdFingerprintGenerator

    generator = rdFingerprintGenerator.GetMorganGenerator(radius=4)
    ptr, identifiers, counts = [0], [], []
    for text in Path(path).read_text().split()[1:]:
        found = generator.GetSparseCountFingerprint(MolFromSmiles(text)).GetNonzeroElements()
        identifiers += found
        counts += found.values()
        ptr.append(len(counts))
    return sp.csr_matrix((counts, np.unique(identifiers, return_inverse=True)[1], ptr))


def against_morgan(rounds: int) -> list[Row]:
    """From a table of SMILES to sparse counts, against RDKit's Morgan counts of radius 4"""
    rows = []
    for size, threads in (2000, 1), (40_000, 2):
        file, (read_smiles, _) = tasks.smiles_table(size), tasks.smiles(size, threads)
        theirs = partial(_morgan_counts, file.name)
        row = duel(
            theirs,
            lambda call=read_smiles: HWLVectorizer(device="cpu").fit_transform(call()),
            "RDKit",
            min(rounds, 3),
        )
        rows.append({"molecules": size, "our processes": threads} | row)
    return rows
