"""Working in a forked child.

The child has none of its parent's threads, but GNU OpenMP, which torch uses on Linux, would wait
for them for ever. So they are ended before a fork, and each process starts its own as needed.
"""

import os
import sys
from functools import cache
from typing import Any

_SOFT_PAUSE = 1  # omp_pause_soft: the threads end, and the settings stay
_is_forked = False


def install() -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_before_fork, after_in_child=_in_child)


@cache
def _gnu_openmp(library: str) -> Any:
    """The runtime that this library is linked to, unless that is one that survives a fork."""
    import ctypes

    linked = ctypes.CDLL(library)
    is_gnu = hasattr(linked, "GOMP_parallel") and not hasattr(linked, "__kmpc_fork_call")
    return linked if is_gnu else None


def _torch_openmp() -> Any:
    library = getattr(sys.modules.get("torch._C"), "__file__", None)
    return None if library is None else _gnu_openmp(library)


def _before_fork() -> None:
    if hasattr(openmp := _torch_openmp(), "omp_pause_resource_all"):
        openmp.omp_pause_resource_all(_SOFT_PAUSE)


def _in_child() -> None:
    global _is_forked
    _is_forked = True
    openmp = _torch_openmp()
    if openmp is not None and not hasattr(openmp, "omp_pause_resource_all"):
        sys.modules["torch._C"].set_num_threads(1)  # a runtime before GCC 9 cannot end its threads


def num_threads() -> int:
    """How many a call may use. Dask runs several tasks at once, so each of those gets one."""
    import torch

    frame: Any = sys._getframe() if "dask" in sys.modules else None
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] in ("dask", "distributed"):
            return 1
        frame = frame.f_back
    return torch.get_num_threads()


def num_processes() -> int:
    """How many a call may start. A worker of someone else's starts none."""
    import multiprocessing

    is_worker = _is_forked or multiprocessing.parent_process() is not None
    has_python = bool(sys.executable) and not getattr(sys, "frozen", False)  # unlike a bundled app
    return num_threads() if has_python and not is_worker else 1
