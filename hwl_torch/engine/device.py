"""Choosing a device, and asking how much memory it has."""

import os
import warnings
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

import torch

CPU = torch.device("cpu")
DeviceLike = str | torch.device

_CPU_BUDGET = 2**30
_TRIFLE = 2**25  # bytes; asking the system would take longer than filling them
_warned: set[str] = set()
_usable = {CPU}


def parse_device(device: DeviceLike) -> torch.device:
    if not isinstance(device, str | torch.device):
        raise TypeError(f"device must be a string or a torch.device, not {device!r}")
    try:
        return torch.device(device)
    except RuntimeError:
        raise ValueError(
            f"unknown device {device!r}: use 'auto', 'cpu', 'cuda' or 'cuda:N'"
        ) from None


def why_unusable(device: torch.device) -> str | None:
    """The reason that the engine cannot run on `device`, if there is one."""
    if device in _usable:  # trying it again would wait for the device
        return None
    if device.type == "mps":
        return "MPS has no float64"
    if device.type == "meta":
        return "it holds no data"
    if device.type == "cuda" and not torch.cuda.is_available():
        return "no CUDA device is available"
    try:
        torch.ones(1, dtype=torch.float64, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        return str(error).partition("\n")[0][:200]
    _usable.add(device)
    return None


def resolve_device(device: DeviceLike, data_device: torch.device = CPU) -> torch.device:
    """The device to compute on. One that cannot be used gives the CPU, and one warning."""
    if isinstance(device, str) and device == "auto":
        prefer_cuda = data_device.type == "cpu" and torch.cuda.is_available()
        device = "cuda" if prefer_cuda else data_device
    chosen = parse_device(device)
    reason = why_unusable(chosen)
    if reason is None:
        return chosen
    if str(chosen) not in _warned:
        _warned.add(str(chosen))
        warnings.warn(f"cannot use device '{chosen}' ({reason}); using the CPU", stacklevel=4)
    return CPU


def engine_device(device: torch.device) -> torch.device:
    """Where to refine for a model that is on `device`."""
    return CPU if device.type == "mps" else device


def low_overhead(*devices: torch.device) -> AbstractContextManager[Any]:
    """Inference mode, in which small operations cost less. Not every other device supports it."""
    return torch.inference_mode() if set(devices) == {CPU} else nullcontext()


def free_memory(device: torch.device) -> int | None:
    """Bytes that can still be allocated, or None where that cannot be known."""
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        available = Path("/proc/meminfo").read_text().split("MemAvailable:")[1]
        limits.append(int(available.split()[0]) * 1024)
    with suppress(OSError, ValueError):  # a container's limit; "max" means none
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=None)


def working_budget(device: torch.device, requested: int | None = None) -> int:
    """Bytes of scratch space that one chunk or tile may take."""
    if requested is not None:
        return requested
    if device.type == "cuda":
        return (free_memory(device) or 0) // 4
    return _CPU_BUDGET


def require_memory(size: int, device: torch.device, what: str, advice: str) -> None:
    free = free_memory(device) if size > _TRIFLE else None
    if free is not None and size > free:
        raise MemoryError(
            f"{what} needs {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free on "
            f"{device}. {advice}"
        )
