"""Timing one kernel on several devices."""

import platform
import sys
import time
from collections.abc import Sequence
from statistics import median
from typing import Any

import torch
from sklearn.base import clone
from torch import Tensor

from hwl_torch._estimator import Kernel
from hwl_torch._progress import track
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine.device import parse_device, why_unusable

_STAGES = ("to_device", "kernel", "to_host", "total")


def compare_devices(
    kernel: Kernel, batch: HypergraphBatch, names: Sequence[str], repeats: int
) -> list[dict[str, Any]]:
    """Median seconds and peak memory on each device. All must give the same matrix."""
    gpus = [f"cuda:{i}" for i in range(torch.cuda.device_count())] or ["cuda"]
    names = [found for n in names or ["auto"] for found in (["cpu", *gpus] if n == "auto" else [n])]
    rows: list[dict[str, Any]] = []
    expected = None
    for device in [parse_device(name) for name in dict.fromkeys(names)]:
        if (reason := why_unusable(device)) is not None:
            rows.append({"device": str(device), "available": False, "reason": reason})
            continue
        placed = clone(kernel).set_params(device=device)
        matrix = _run(placed, batch, device)[0]  # this is also the warm-up
        if expected is None:
            expected = matrix
        # Square roots may differ in their last bit between devices.
        elif not torch.allclose(matrix, expected, rtol=8 * torch.finfo(matrix.dtype).eps, atol=0):
            raise RuntimeError(f"{device} gave another matrix than the device before it")
        del matrix
        if device.type == "cuda":
            torch.cuda.reset_peak_memory_stats(device)
        times = [_run(placed, batch, device)[1] for _ in track(range(repeats), str(device))]
        medians = map(median, zip(*times, strict=True))
        rows.append(
            {
                "device": str(device),
                "available": True,
                "hardware": hardware(device),
                "seconds": dict(zip(_STAGES, medians, strict=True)),
                "peak_bytes": _peak_bytes(device),
            }
        )
    return rows


def _run(
    kernel: Kernel, batch: HypergraphBatch, device: torch.device
) -> tuple[Tensor, list[float]]:
    def now() -> float:
        if device.type != "cpu" and hasattr(torch, device.type):
            getattr(torch, device.type).synchronize(device)
        return time.perf_counter()

    start = now()
    moved = batch.to(device)
    arrived = now()
    matrix = kernel(moved)
    computed = now()
    if matrix.device.type != device.type:
        raise RuntimeError(f"the kernel ran on {matrix.device}, not on {device}")
    matrix = matrix.cpu()
    end = now()
    return matrix, [arrived - start, computed - arrived, end - computed, end - start]


def hardware(device: torch.device) -> str:
    if device.type == "cuda":
        return torch.cuda.get_device_name(device)
    return f"{platform.machine()}, {torch.get_num_threads()} threads"


def _peak_bytes(device: torch.device) -> int | None:
    """What torch allocated on a GPU; on the CPU, the whole process."""
    if device.type == "cuda":
        return torch.cuda.max_memory_allocated(device)
    if device.type != "cpu" or sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
