"""Checking every public call on a device against the CPU, and timing both."""

import os
import platform
import time
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import Any

import numpy as np
import torch

import hwl_torch
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.tensor import TensorBackend
from hwl_torch.evaluation import jobs
from hwl_torch.evaluation.calls import Call, public_calls
from hwl_torch.support.atomic import replacing
from hwl_torch.support.devices import CPU, synchronized_time
from hwl_torch.support.progress import track

AGREES, SKIPPED = "agrees", "skipped"


def check_calls(
    batch: HypergraphBatch, devices: list[torch.device], repeats: int, deadline: float
) -> Iterator[dict[str, Any]]:
    """A row for each call and device. One that fails is reported, and the others go on."""
    placed = [public_calls(batch, device) for device in (CPU, *devices)]
    for on_cpu, *others in track(list(zip(*placed, strict=True)), "Checking"):
        row: dict[str, Any] = {"call": on_cpu.name}
        if time.monotonic() > deadline:
            yield row | {"result": SKIPPED, "detail": "the time is up"}
            continue
        try:
            expected, row["cpu_seconds"] = _timed(on_cpu, CPU, repeats)
        except ImportError as error:  # of an extra
            yield row | {"result": SKIPPED, "detail": str(error)}
            continue
        except Exception as error:
            yield row | {"device": "cpu"} | jobs.failure(error)
            continue
        for call, device in zip(others, devices, strict=True):
            yield row | {"device": str(device)} | _check(call, device, expected, repeats)
        if not devices:
            yield row | {"result": SKIPPED, "detail": "there is no device to check"}


def time_jobs(devices: list[torch.device], size: int, deadline: float) -> Iterator[dict[str, Any]]:
    """Each job has an equal share of the time that is left."""
    todo = list(product(jobs.JOBS, devices or [CPU]))
    for done, (job, device) in enumerate(track(todo, "Timing")):
        if (left := deadline - time.monotonic()) > 0:
            yield from jobs.grow(job, device, size, time.monotonic() + left / (len(todo) - done))
        else:
            row = {"job": job.name, "device": str(device)}
            yield row | {"result": SKIPPED, "detail": "the time is up"}


def _check(call: Call, device: torch.device, expected: Any, repeats: int) -> dict[str, Any]:
    try:
        found, seconds = _timed(call, device, repeats)
        detail = _difference(found, expected, call.tolerance)
    except Exception as error:  # whatever it is, the report is where it belongs
        return jobs.failure(error)
    if detail is not None:
        return {"result": "DIFFERS", "detail": detail}
    return {"result": AGREES, "device_seconds": seconds}


def _timed(call: Call, device: torch.device, repeats: int) -> tuple[Any, float]:
    """The result of a first run, which warms up, and the median seconds of the others."""
    result, times = call.run(), []
    for _ in range(repeats):
        start = synchronized_time(device)
        call.run()
        times.append(synchronized_time(device) - start)
    return result, median(times)


def _difference(found: Any, expected: Any, tolerance: float) -> str | None:
    if isinstance(expected, list | tuple):
        if len(found) != len(expected):
            return f"{len(found)} items, not {len(expected)}"
        parts = (_difference(*pair, tolerance) for pair in zip(found, expected, strict=True))
        return next(filter(None, parts), None)
    found, expected = (
        value.detach().cpu().numpy() if isinstance(value, torch.Tensor) else np.asarray(value)
        for value in (found, expected)
    )
    if found.shape != expected.shape:
        return f"the shape is {found.shape}, not {expected.shape}"
    if np.array_equal(found, expected):
        return None
    if expected.dtype.kind != "f":
        return f"{np.count_nonzero(found != expected):,} of {expected.size:,} values"
    error, largest = np.abs(found - expected).max(), np.abs(expected).max()
    if error <= tolerance * largest:
        return None
    return f"by up to {error:.2g}, where the largest value is {largest:.2g}"


def is_failure(row: dict[str, Any]) -> bool:
    return row.get("result", AGREES) not in (AGREES, SKIPPED)


def has_failed(result: dict[str, Any]) -> bool:
    return any(map(is_failure, [*result["calls"], *result["jobs"]]))


def write(path: str | os.PathLike[str], result: dict[str, Any]) -> None:
    """The report on a result of `compare_devices`, or on its start. It holds no user's data."""
    with replacing(path) as scratch:
        scratch.write_text("\n".join(_lines(result)) + "\n", encoding="utf-8")


def _lines(result: dict[str, Any]) -> Iterator[str]:
    loops = "without" if isinstance(choose_backend(CPU), TensorBackend) else "with"
    cpu = f"CPU {loops} the native loops, ms"
    yield f"### hwl_torch {hwl_torch.__version__} on this machine\n"
    yield f"- Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    yield f"- torch {torch.__version__}, CUDA {torch.version.cuda}, NumPy {np.__version__}"
    yield f"- cpu: {torch.get_num_threads()} threads, {loops} the native loops"
    for row in result["devices"]:
        if not row["available"]:
            yield f"- {row['device']}: not used, because {row['reason']}"
        elif row["device"] != "cpu":
            yield f"- {row['device']}: {row['hardware']}"
    yield "- {hypergraphs:,} hypergraphs, {incidences:,} incidences, median of {repeats}\n".format(
        **result
    )
    yield f"| Call | Device | Result | {cpu} | Device, ms |\n|---|---|---|---|---|"
    for row in result["calls"]:
        times = [_ms(row.get(key)) for key in ("cpu_seconds", "device_seconds")]
        yield _table_row(row["call"], row.get("device", ""), _said(row), *times)
    if result["sweep"]:
        yield "\n| Gram matrix of | Device | Back end | To device, ms | Kernel | To host | Total |"
        yield "|---|---|---|---|---|---|---|"
    for row in result["sweep"]:
        times = list(map(_ms, row["seconds"].values()))
        yield _table_row(f"{row['hypergraphs']:,}", row["device"], row["backend"], *times)
    if result["jobs"]:
        yield from _job_lines(result["jobs"], cpu)


def _job_lines(rows: list[dict[str, Any]], cpu: str) -> Iterator[str]:
    yield f"\n| Job | Device | Hypergraphs | {cpu} | Device, ms | Peak MiB | Slowest in torch |"
    yield "|---|---|---|---|---|---|---|"
    for row in rows:
        times = [_ms(row.get("cpu_seconds")), _ms(row.get("seconds"))]
        if row["device"] == "cpu":
            times.reverse()
        size = f"{row['hypergraphs']:,}" if "hypergraphs" in row else ""
        peak = "" if row.get("peak_bytes") is None else f"{row['peak_bytes'] / 2**20:,.0f}"
        last = row.get("slowest") or _said(row)
        yield _table_row(row["job"], row["device"], size, *times, peak, last)


def _said(row: dict[str, Any]) -> str:
    return ": ".join(row[key] for key in ("result", "detail") if key in row)


def _ms(seconds: float | None) -> str:
    return "" if seconds is None else f"{1000 * seconds:,.1f}"


def _table_row(*cells: str) -> str:
    plain = (" ".join(cell.split()).replace("|", "\\|").replace("<", "&lt;") for cell in cells)
    return f"| {' | '.join(plain)} |"
