"""Timing one kernel on this machine's devices and back ends."""

import math
import os
import platform
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import Any

import numpy as np
import torch

from hwl_torch import generators
from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.choose import has_native
from hwl_torch.engine.comparing.gram import require_room
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.support.checks import check_int
from hwl_torch.support.choices import MAX_GENERATED, MAX_REPEATS
from hwl_torch.support.devices import CPU, parse_device, synchronized_time, why_unusable
from hwl_torch.support.memory import peak_bytes
from hwl_torch.support.progress import track

_STAGES = ("to_device", "kernel", "to_host", "total")
_SMALLEST, _GROWTH, _FEWEST_TO_CHECK = 4, 4, 10


def compare_devices(
    X: Hypergraphs | None = None,
    kernel: Any = None,
    *,
    devices: Sequence[str] = (),
    size: int = 2000,
    repeats: int = 5,
    every_call: bool = False,
    report: str | os.PathLike[str] | None = None,
    seconds: float | None = None,
) -> dict[str, Any]:
    """Check this machine's devices against the CPU, and time them.

    It times the Gram matrix of growing shares of the data. A device must give the CPU's integers
    before it is timed. One that cannot be used is reported as such.

    Parameters
    ----------
    X : hypergraphs, optional
        The data. By default it is generated.
    kernel : HWLKernel, optional
        The kernel to time. By default, ``HWLKernel()``.
    devices : sequence of str, default=()
        The devices. By default, all there are.
    size : int, default=2000
        The number of hypergraphs to generate.
    repeats : int, default=5
        The number of timings behind each median.
    every_call : bool, default=False
        Whether also to check and time every public call, as ``hwl bench --report`` does.
    report : str or path-like, optional
        A Markdown file, which is written anew as each row ends. With it, every call is checked,
        and then whole jobs are grown until each takes about a second.
    seconds : float, optional
        A limit on the time, after which nothing new is begun.

    Returns
    -------
    dict
        "sweep" has a row of median seconds for each size, device and back end. "devices" has each
        device's row for all the data. "crossover" gives each GPU the size from which it beat the
        CPU, or None. With `every_call`, "calls" has a row for each call and device. With `report`,
        "jobs" has a row for each job, device and size.

    Examples
    --------
    >>> compare_devices(size=8, devices=["cpu"], repeats=1)["hypergraphs"]
    8
    """
    kernel, repeats = kernel or PlainHWLKernel(), check_int("repeats", repeats, 1, MAX_REPEATS)
    if not isinstance(kernel, PlainKernel):
        from hwl_torch.kernel.fitted import plain_of  # an estimator has imported scikit-learn

        kernel = plain_of(kernel)
    batch = _generated(size) if X is None else as_batch(X).without_attributes().to(CPU)
    gpus = [f"cuda:{i}" for i in range(torch.cuda.device_count())] or ["cuda"]
    names = [name for n in devices or ["auto"] for name in (["cpu", *gpus] if n == "auto" else [n])]
    reasons = {device: why_unusable(device) for device in map(parse_device, names)}
    if seconds is not None and not seconds > 0:
        raise ValueError(f"seconds must be positive, not {seconds!r}")
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    result: dict[str, Any] = {"hypergraphs": len(batch), "incidences": batch.num_incidences}
    result |= {"repeats": repeats, "sweep": []}

    def usable() -> list[torch.device]:
        return [device for device, reason in reasons.items() if reason is None]

    def summarize() -> None:
        sweep, gpus = result["sweep"], [str(device) for device in usable() if device != CPU]
        result["devices"] = [_summary(*each, sweep, kernel.backend) for each in reasons.items()]
        result["crossover"] = {device: _crossover(sweep, device) for device in gpus}

    if not every_call and report is None:
        result["sweep"] = list(_sweep(kernel, batch, usable(), repeats, deadline))
        summarize()
        return result

    from hwl_torch.evaluation import device_report, jobs  # which import most of the library

    def record(key: str, rows: Iterable[dict[str, Any]]) -> None:
        for row in rows:
            result[key].append(row)
            # A device whose kernel is wrong is not timed.
            if row.get("call") == "HWLKernel" and device_report.is_failure(row):
                reasons[torch.device(row["device"])] = "its kernel failed the check"
            summarize()
            if report is not None:
                device_report.write(report, result)

    if len(batch) < _FEWEST_TO_CHECK:
        raise ValueError(f"checking every call takes at least {_FEWEST_TO_CHECK} hypergraphs")
    result |= {"calls": [], "jobs": []}
    others = [device for device in usable() if device != CPU]
    record("calls", device_report.check_calls(batch, others, repeats, deadline))
    try:
        record("sweep", _sweep(kernel, batch, usable(), repeats, deadline))
    except Exception as error:  # it must not cost us the jobs
        record("calls", [{"call": "the sweep of Gram matrices"} | jobs.failure(error)])
    if report is not None:
        others = [device for device in usable() if device != CPU]
        record("jobs", device_report.time_jobs(others, len(batch), deadline))
    return result


def _sweep(
    kernel: PlainKernel,
    batch: HypergraphBatch,
    devices: list[torch.device],
    repeats: int,
    deadline: float,
) -> Iterator[dict[str, Any]]:
    tensor = "torch_scatter" if kernel.backend == "torch_scatter" else "torch"
    on_cpu = ["native", tensor] if has_native() else [tensor]
    contenders = [(CPU, backend) for backend in on_cpu if devices]
    contenders += [(device, tensor) for device in devices if device != CPU]
    kernels = [replace(kernel, device=device, backend=name) for device, name in contenders]
    for part in (batch[:n] for n in _sizes(len(batch)) if time.monotonic() < deadline):
        _check_integers(kernels, part)
        yield from (_measure(placed, part, repeats) for placed in kernels)


def _summary(
    device: torch.device, reason: str | None, sweep: list[dict[str, Any]], backend: str
) -> dict[str, Any]:
    """The device's row for the most data."""
    if reason is not None:
        return {"device": str(device), "available": False, "reason": reason}
    rows = [row for row in sweep if row["device"] == str(device)]
    untimed = {"device": str(device), "available": True, "hardware": _hardware(device)}
    return max(rows, key=lambda r: (r["hypergraphs"], r["backend"] == backend), default=untimed)


def _generated(size: int) -> HypergraphBatch:
    """Like real data, it has colors that many share, that few share and that nobody shares.

    Random hypergraphs alone would leave the collision check and the product little to do.
    """
    require_room((check_int("size", size, 1, MAX_GENERATED),) * 2, torch.float64, CPU)
    third = size // 3
    sparse = generators.random_hypergraphs(third, 16, 14)
    dense = generators.random_hypergraphs(third, 24, 100)
    mixed = as_batch([generators.rhg(size - 2 * third), sparse, dense])
    return mixed[np.random.default_rng(0).permutation(size)]


def _sizes(largest: int) -> list[int]:
    smaller = largest // _GROWTH
    return [*(_sizes(smaller) if smaller >= _SMALLEST else ()), largest]


def _check_integers(kernels: list[PlainKernel], batch: HypergraphBatch) -> None:
    """The first of the kernels is on the CPU."""
    expected = None
    for kernel in kernels:
        raw = replace(kernel, normalize=False, dtype="float64")
        matrix = raw(batch.to(kernel.device)).cpu()
        if expected is not None and not torch.equal(matrix, expected):
            raise ValueError(
                f"{kernel.device} ({kernel.backend}) gave other integers than the CPU for "
                f"{len(batch):,} hypergraphs, so it was not timed. Please report this"
            )
        expected = matrix


def _measure(kernel: PlainKernel, batch: HypergraphBatch, repeats: int) -> dict[str, Any]:
    device = torch.device(kernel.device)
    _run(kernel, batch, device)  # the warm-up
    if device.type == "cuda":
        torch.cuda.reset_peak_memory_stats(device)
    title = f"{len(batch):,} on {device}"
    times = [_run(kernel, batch, device) for _ in track(range(repeats), title)]
    return {
        "device": str(device),
        "backend": kernel.backend,
        "available": True,
        "hypergraphs": len(batch),
        "hardware": _hardware(device),
        "seconds": dict(zip(_STAGES, map(median, zip(*times, strict=True)), strict=True)),
        "peak_bytes": peak_bytes(device),
    }


def _run(kernel: PlainKernel, batch: HypergraphBatch, device: torch.device) -> list[float]:
    start = synchronized_time(device)
    moved = batch.to(device)
    arrived = synchronized_time(device)
    matrix = kernel(moved)
    computed = synchronized_time(device)
    if matrix.device.type != device.type:
        raise RuntimeError(f"the kernel ran on {matrix.device}, not on {device}")
    matrix.cpu()
    end = synchronized_time(device)
    return [arrived - start, computed - arrived, end - computed, end - start]


def _crossover(sweep: list[dict[str, Any]], device: str) -> int | None:
    found = None
    for size in sorted({row["hypergraphs"] for row in sweep}, reverse=True):
        rows = [
            row for row in sweep if row["hypergraphs"] == size and row["device"] in (device, "cpu")
        ]
        if min(rows, key=lambda row: row["seconds"]["total"])["device"] == "cpu":
            break
        found = size
    return found


def _hardware(device: torch.device) -> str:
    if device.type == "cuda":
        return torch.cuda.get_device_name(device)
    return f"{platform.machine()}, threads: {torch.get_num_threads()}"
