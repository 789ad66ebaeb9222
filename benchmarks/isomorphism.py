"""Exact isomorphism: against nauty and a release, and as copies and marks grow."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

from benchmarks import release
from benchmarks.measure import Row, duel, race, tenfold
from benchmarks.tasks import shuffled
from hwl_torch import (
    HypergraphBatch,
    automorphisms,
    canonical_hash,
    is_isomorphic,
    isomorphism_classes,
    load_dataset,
    read,
    wl_hash,
)
from hwl_torch.support.extras import require

BREC = ("basic", "regular", "str", "extension", "cfi", "4vtx", "dr")
REAL = (
    "hgr/ibm01.hgr",
    "benson/senate-committees",
    "benson/contact-high-school-classes",
    "hif/real/diseasome.json",
    "hif/real/e-coli.json",
)


def _beside(name: str) -> Path:
    return Path(os.environ["HWL_DATA"]).parent / name


def against_nauty(rounds: int) -> list[Row]:
    """isomorphism_classes on a set joined with its shuffle, against pynauty's certificates"""
    sets = {"graph8c": read(_beside("graph6/graph8c.g6")), "RHG-10": load_dataset("RHG-10")}
    return [{"dataset": name, **nauty_row(d.hypergraphs, rounds)} for name, d in sets.items()]


def nauty_row(batch: HypergraphBatch, rounds: int) -> Row:
    """The peer starts from adjacency lists, so building its graphs is timed, and listing is not."""
    pynauty = require("pynauty", "bench", "This benchmark")
    batch = HypergraphBatch.from_list([batch.without_labels(), shuffled(batch.without_labels())])
    listed = []
    for h in batch:
        position = {vertex: i for i, vertex in enumerate(h.vertices)}
        edges = enumerate(h.edges, h.num_vertices)
        listed.append((h.num_vertices, {e: [position[v] for v in edge] for e, edge in edges}))

    def theirs() -> list[int]:
        ids: dict[tuple[int, bytes], int] = {}
        graphs = (
            (n, pynauty.Graph(n + len(edges), False, edges, [set(range(n)), set(edges)]))
            for n, edges in listed
        )
        return [ids.setdefault((n, pynauty.certificate(g)), len(ids)) for n, g in graphs]

    ours = partial(isomorphism_classes, batch, device="cpu")
    assert_array_equal(ours(), theirs())
    return duel(theirs, ours, "pynauty", rounds)


def brec(rounds: int) -> list[Row]:
    """is_isomorphic on BREC's pairs, and each graph with its shuffle, against the last release"""
    rows = []
    for name in BREC:
        path = _beside(f"graph6/brec-{name}.g6")
        graphs = read(path).hypergraphs
        lists = [[h.num_vertices, h.edges] for h in graphs]
        with release.workers(release.RELEASE) as sides:
            times = [
                [ask("time", "isomorphic", lists)["each"] for ask in sides] for _ in range(rounds)
            ]
        then, now = 1000 * np.median(times, axis=0)
        keys = wl_hash(graphs.individualized(12))
        rows.append(
            {"part": name, "calls": len(now), "release ms": then.sum(), "ours ms": now.sum()}
            | {"x": then.sum() / now.sum(), "lowest x": (then / now).min()}
            | {"slower": int((now > then).sum())}
            | {"apart at 12 levels": sum(map(str.__ne__, keys[::2], keys[1::2]))}
        )
    return rows


def real_hypergraphs(rounds: int) -> list[Row]:
    """Milliseconds for one public hypergraph: against its shuffle, its key, its symmetries"""
    rows = []
    for name in REAL:
        h = shuffled(read(_beside(name)).hypergraphs)
        other = shuffled(h)
        assert is_isomorphic(h, other) and canonical_hash(h) == canonical_hash(other)
        calls = {
            "is_isomorphic": partial(is_isomorphic, h, other),
            "canonical_hash": partial(canonical_hash, h),
            "automorphisms": partial(automorphisms, h),
        }
        times = {key: 1000 * value for key, value in race(calls, rounds).items()}
        rows.append({"hypergraph": name, "incidences": h.num_incidences} | times)
    return rows


def growth(rounds: int) -> list[Row]:
    """Ten times the copies, and ten times the marks"""
    ring = [[v, (v + 1) % 6] for v in range(6)]

    def with_private(n: int) -> list[list[int]]:
        return [[*edge, *range(6 + i * n, 6 + (i + 1) * n)] for i, edge in enumerate(ring)]

    def against_shuffle(edges: list[list[int]]) -> partial[bool]:
        h = HypergraphBatch.from_list([edges])
        call = partial(is_isomorphic, h, shuffled(h))
        assert call()
        return call

    def marks(n: int) -> partial[HypergraphBatch]:
        edges = [[v, (v + step) % n] for v in range(n) for step in (1, 7)]
        return partial(HypergraphBatch.from_list([edges]).individualized, 4)

    sizes = 2000, 20_000
    cases = {
        "6-cycle, each edge 2,000 to 20,000 times": [against_shuffle(ring * n) for n in sizes],
        "6-cycle, 2,000 to 20,000 private vertices in each edge": [
            against_shuffle(with_private(n)) for n in sizes
        ],
        "individualized(4), a sparse graph of 10,000 to 100,000": [marks(10**4), marks(10**5)],
    }
    return [tenfold(case, *calls, rounds) for case, calls in cases.items()]
