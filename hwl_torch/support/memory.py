"""How much memory there is, and refusing work that cannot fit."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import torch

_HOST_BUDGET = 2**30
_TRIFLE = 2**25  # bytes; asking the system would take longer than filling them


def _kibibytes(file: str, field: str) -> int:
    return int(Path(file).read_text().split(f"{field}:")[1].split()[0]) * 1024


def _host_limits() -> list[int]:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError, IndexError):
        limits.append(_kibibytes("/proc/meminfo", "MemAvailable"))
    with suppress(OSError, ValueError):  # a container's limit; "max" means none
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if sys.platform != "win32":
        import resource

        # ulimit -v and -d, less what the process has taken of each
        for kind, field in (resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData"):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                with suppress(OSError, ValueError, IndexError):
                    limit -= _kibibytes("/proc/self/status", field)
                limits.append(max(limit, 0))
    return limits


def free_memory(device: torch.device) -> int | None:
    """Bytes that can still be allocated, or None where that cannot be known."""
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    return min(_host_limits(), default=None)


def working_budget(device: torch.device, requested: int | None = None) -> int:
    """Bytes of scratch space that one chunk or tile may take."""
    if requested is not None:
        return requested
    if device.type == "cuda":
        return (free_memory(device) or 0) // 4
    return _HOST_BUDGET


def has_room(size: int, device: torch.device) -> bool:
    """Whether fitted state of this size can stay on the device, and leave room to work."""
    return device.type != "cuda" or size <= room_to_keep(device)


def room_to_keep(device: torch.device) -> int:
    """The bytes that may stay on a GPU for the length of a job. Other devices have none."""
    return (free_memory(device) or 0) // 2 if device.type == "cuda" else 0


def require_memory(size: int, device: torch.device, what: str, advice: str) -> None:
    free = free_memory(device) if size > _TRIFLE else None
    if free is not None and size > free:
        raise MemoryError(
            f"{what} needs {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free on "
            f"{device}. {advice}"
        )


def is_out_of_memory(error: BaseException) -> bool:
    """Torch reports it as a RuntimeError, in several wordings."""
    wordings = "can't allocate memory|not enough memory|out of memory|bad_alloc|start new thread"
    return isinstance(error, RuntimeError) and bool(re.search(wordings, str(error), re.I))


def peak_bytes(device: torch.device) -> int | None:
    """What torch allocated on a GPU; on the CPU, the whole process."""
    if device.type == "cuda":
        return torch.cuda.max_memory_allocated(device)
    if device.type != "cpu" or sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
