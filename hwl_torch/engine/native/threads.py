"""Sharing a loop among threads that sleep when they are idle.

Work is handed out in short ranges. So a thread that loses its core holds nobody up for long, and
the caller is back in Python often enough to notice Ctrl-C.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from hwl_torch.support.forks import num_threads
from hwl_torch.support.progress import track

# Work is counted in units of about a nanosecond.
SHORTEST, _LONGEST = 2**17, 2**25
_MAX_THREADS = 256
_pool = ThreadPoolExecutor(_MAX_THREADS, "hwl_torch")


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_MAX_THREADS, "hwl_torch")


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_new_pool)


def in_order(loop: Callable[[int, int], object], size: int, work: int) -> None:
    """Call `loop(start, stop)` on consecutive ranges of `size` items, in this thread."""
    step = max(size // (work // _LONGEST + 1), 1)
    for start in range(0, size, step):
        loop(start, min(start + step, size))


def in_parallel(
    loop: Callable[[int, int], object], size: int, work: int, title: str | None = None
) -> None:
    """Call `loop(start, stop)` on ranges that cover `size` items, which take `work` in all."""
    if work < 4 * SHORTEST:
        if size:
            loop(0, size)
        return
    threads = num_threads()
    pieces = max(min(work // SHORTEST, 16 * threads), work // _LONGEST)
    step = max(-(-size // pieces), 1)
    starts = iter(range(0, size, step))  # taking the next is atomic
    helpers = []

    def drain() -> None:
        for start in starts:
            loop(start, min(start + step, size))

    try:
        with suppress(RuntimeError):  # no thread can be started, so this one does it all
            for _ in range(min(threads, pieces, size) - 1):
                helpers.append(_pool.submit(drain))
        for start in starts if title is None else track(starts, title, -(-size // step // threads)):
            loop(start, min(start + step, size))
    finally:
        deque(starts, maxlen=0)
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def for_each(task: Callable[[int], object], size: int, work: int) -> None:
    """Call `task(i)` for each i below `size`."""
    in_parallel(lambda start, stop: deque(map(task, range(start, stop)), maxlen=0), size, work)
