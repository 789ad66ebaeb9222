"""Working in a forked child, where torch's threads are gone and waiting for them never ends."""

import functools
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import torch

Function = TypeVar("Function", bound=Callable[..., Any])
_survivor: int | None = None  # the thread that was forked
_suspended: int | None = None  # torch's number of threads, while we keep it at 1


def _note_fork() -> None:
    global _survivor
    _survivor = threading.get_ident()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def num_threads() -> int:
    return _suspended or torch.get_num_threads()


def num_processes() -> int:
    """How many a call may start. A worker of someone else's starts none."""
    is_worker = _survivor is not None or multiprocessing.parent_process() is not None
    has_python = bool(sys.executable) and not getattr(sys, "frozen", False)  # unlike a bundled app
    return num_threads() if has_python and not is_worker else 1


def fork_safe(function: Function) -> Function:
    """In a forked child, keep torch to one thread during the call. Native loops keep theirs."""

    @functools.wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        global _suspended
        if _survivor != threading.get_ident() or torch.get_num_threads() == 1:
            return function(*arguments, **options)
        _suspended = threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            return function(*arguments, **options)
        finally:
            torch.set_num_threads(threads)
            _suspended = None

    return cast(Function, guarded)
