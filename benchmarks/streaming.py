"""Commands on files of growing size: their peak memory, and their time against the last release."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measure import Row
from benchmarks.release import RELEASE, ROOT, command, environment_of, tree_of

COMMANDS = {
    "predict": "predict model.hwl {} -o out.csv",
    "features": "features {} --n-features 4096 -o out.npz",
    "search": "search {} index.hwl",
    "classes": "classes {}",
}


def write_table(path: Path, size: int, most_bytes: float = np.inf, first: int = 0) -> int:
    """Hypergraphs of 10 hyperedges, each with 3 draws from 12 vertices. Gives how many.

    Their ids count from `first`.
    """
    rng, names = np.random.default_rng(size), ["hypergraph", "vertex", "edge", "target"]
    schema, plain = pa.schema(dict.fromkeys(names, pa.int64())), {"quoting_style": "none"}
    with pyarrow.csv.CSVWriter(
        path, schema, write_options=pyarrow.csv.WriteOptions(**plain)
    ) as out:
        for start in range(0, size, 10_000):
            rows = np.arange(30 * start, 30 * min(start + 10_000, size))
            columns = rows // 30, rng.integers(12, size=len(rows)), rows // 3 % 10, rows // 30 % 2
            out.write(pa.table([*(c + first for c in columns[:3]), columns[3]], names))
            if path.stat().st_size > most_bytes:
                break
    return int(rows[-1]) // 30 + 1


def _run(tree: Path, folder: str, line: str) -> tuple[float, int]:
    """Seconds, and the peak bytes of the process."""
    start, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    arguments = [sys.executable, "-m", "hwl_torch", *line.split()]
    with subprocess.Popen(arguments, cwd=folder, env=environment_of(tree), **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, line
    return time.perf_counter() - start, 1024 * usage.ru_maxrss


def _prepare(folder: str) -> None:
    """By the release, so that both sides can open them."""
    write_table(known := Path(folder, "known.csv"), 500)
    command(tree_of(RELEASE), "train", known, "-o", Path(folder, "model.hwl"))
    command(tree_of(RELEASE), "index", known, "-o", Path(folder, "index.hwl"))


def streams(rounds: int) -> list[Row]:
    """A CSV of 100,000 hypergraphs and one of 1,000,000, once each"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        _prepare(folder)
        write_table(Path(folder, "small.csv"), 10**5)
        write_table(Path(folder, "large.csv"), 10**6)
        for name, line in COMMANDS.items():
            (_, small), (seconds, large), (then, most) = (
                _run(tree, folder, line.format(f"{size}.csv"))
                for tree, size in ((ROOT, "small"), (ROOT, "large"), (tree_of(RELEASE), "large"))
            )
            row = {"command": name, "small MB": small / 1e6, "large MB": large / 1e6}
            row |= {"x": large / small, "bytes a further item": (large - small) / 9e5, "s": seconds}
            rows.append(row | {"release s": then, "release MB": most / 1e6})
    return rows


def five_gigabytes(rounds: int) -> list[Row]:
    """hwl predict on a CSV of 5 GB, whose ids have 18 digits"""
    with tempfile.TemporaryDirectory() as folder:
        _prepare(folder)
        count = write_table(Path(folder, "huge.csv"), 10**8, 5e9, 10**17)
        seconds, peak = _run(ROOT, folder, COMMANDS["predict"].format("huge.csv"))
        with Path(folder, "out.csv").open() as file:
            assert sum(1 for _ in file) == count + 1
    return [{"hypergraphs": count, "s": seconds, "peak MB": peak / 1e6}]
