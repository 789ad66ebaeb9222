"""Choosing a device."""

import math
import os
import time
from contextlib import ExitStack

import torch

from hwl_torch.exceptions import FallbackWarning
from hwl_torch.support.warn import warn

CPU = torch.device("cpu")
DeviceLike = str | torch.device

WITHOUT_FLOAT64 = {"mps"}
# The CPU refines this much in about the time of a GPU's 300 launches. It is an estimate.
SMALL_JOB = 2**16

_warned: set[str] = set()
_usable: set[torch.device] = set()

if hasattr(os, "register_at_fork"):  # a child cannot use the CUDA context of its parent
    os.register_at_fork(after_in_child=_usable.clear)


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
    if device == CPU or device in _usable:  # trying it again would wait for the device
        return None
    if device.type in WITHOUT_FLOAT64:
        return f"{device.type.upper()} has no float64"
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


def resolve_device(
    device: DeviceLike, data_device: torch.device = CPU, work: float = math.inf
) -> torch.device:
    """The device to compute on. One that cannot be used gives the CPU, and one warning.

    `work` counts the job's vertices, hyperedges and incidences. Without it, this is the device
    on which a result belongs.
    """
    if isinstance(device, str) and device == "auto":
        prefer_cuda = data_device.type == "cpu" and work >= SMALL_JOB and torch.cuda.is_available()
        device = "cuda" if prefer_cuda else data_device
    chosen = parse_device(device)
    if chosen.type == "cpu":
        return CPU
    reason = why_unusable(chosen)
    if reason is None:
        # With its index, it equals the device of the tensors on it.
        return torch.empty(0, device=chosen).device if chosen.index is None else chosen
    if str(chosen) not in _warned:
        _warned.add(str(chosen))
        warn(FallbackWarning(f"cannot use device '{chosen}' ({reason}); using the CPU"))
    return CPU


def engine_device(device: torch.device) -> torch.device:
    """Where to refine, and to keep attributes, for a model or a batch that is on `device`."""
    return CPU if device.type in WITHOUT_FLOAT64 else device


def synchronized_time(device: torch.device) -> float:
    """The clock, once the device has done all that it was asked to."""
    if device.type != "cpu" and hasattr(torch, device.type):
        getattr(torch, device.type).synchronize(device)
    return time.perf_counter()


def without_autocast() -> ExitStack:
    """For a `with` statement. A caller's mixed precision would round our products."""
    stack = ExitStack()
    for kind in "cpu", "cuda":
        if torch.is_autocast_enabled(kind):
            stack.enter_context(torch.autocast(kind, enabled=False))
    return stack
