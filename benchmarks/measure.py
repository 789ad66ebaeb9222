"""Timing, memory and reporting."""

import ctypes
import gc
import json
import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from statistics import median
from typing import Any

import torch

from hwl_torch.support.atomic import replacing

Row = dict[str, Any]
RESULTS = Path(__file__).parent / "results"


def race(calls: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Median seconds of each call. They take turns, so that noise falls on all of them alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return {name: median(values) for name, values in times.items()}


def duel(theirs: Callable[[], Any], ours: Callable[[], Any], peer: str, rounds: int) -> Row:
    seconds = race({peer: theirs, "ours": ours}, rounds)
    times = {f"{key} ms": 1000 * value for key, value in seconds.items()}
    return times | {"x": seconds[peer] / seconds["ours"]}


def tenfold(case: str, small: Callable[[], Any], large: Callable[[], Any], rounds: int) -> Row:
    small(), large()
    times = race({"small ms": small, "large ms": large}, rounds)
    ratio = times["large ms"] / times["small ms"]
    return {"case": case, **{key: 1000 * value for key, value in times.items()}, "time x": ratio}


def _status(field: str) -> int:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024


def process_peak() -> int:
    """The most resident bytes that this process has had. Linux only, as is `extra_memory`."""
    return _status("VmHWM")


def extra_memory(call: Callable[[], Any]) -> int:
    """How far the call raises the resident size, at its peak."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or it would reuse freed pages unseen
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    call()
    return process_peak() - before


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def environment() -> Row:
    versions = {}
    for name in [
        "hwl-torch",
        "torch",
        "numpy",
        "scipy",
        "scikit-learn",
        "pyarrow",
        "grakel",
        "igraph",
        "torch-scatter",
    ]:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        cpu = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip("\t: ")
    return {
        "python": platform.python_version(),
        "system": platform.system(),
        "cpu": cpu,
        "cores": os.cpu_count(),
        "threads": torch.get_num_threads(),
        "gpus": [torch.cuda.get_device_name(i) for i in range(torch.cuda.device_count())],
        "versions": versions,
    }


def print_table(title: str, rows: Sequence[Row]) -> None:
    def cell(value: Any) -> str:
        return f"{value:,.{1 if value >= 10 else 2}f}" if isinstance(value, float) else str(value)

    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [header, *([cell(row.get(key, "")) for key in header] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)


def write_json(path: Path, results: Row) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_text(json.dumps({"environment": environment(), **results}, indent=1))
    print(f"\nwrote {path}")
