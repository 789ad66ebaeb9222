"""Sharing a loop among threads that sleep when they are idle.

Work is handed out in short ranges. So a thread that loses its core holds nobody up for long, and
the caller is back in Python often enough to notice Ctrl-C.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread
from typing import NamedTuple

from hwl_torch.support.forks import num_threads
from hwl_torch.support.progress import track

# Work is counted in units of about a nanosecond.
SHORTEST, _LONGEST = 2**17, 2**25


class _Helpers:
    """Threads that wait for tasks. An executor's futures cost as much as a short step takes."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.tasks: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._count = 0

    def hire(self, count: int) -> int:
        """How many of these there are, since it may be that no thread can start."""
        with suppress(RuntimeError):
            while self._count < count:
                Thread(target=_serve, args=[self.tasks], name="hwl_torch", daemon=True).start()
                self._count += 1
        return min(count, self._count)


def _serve(tasks: "SimpleQueue[Callable[[], object]]") -> None:
    while True:
        tasks.get()()


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_helpers.reset)


def in_order(loop: Callable[[int, int], object], size: int, work: int) -> None:
    """Call `loop(start, stop)` on consecutive ranges of `size` items, in this thread."""
    step = max(size // (work // _LONGEST + 1), 1)
    for start in range(0, size, step):
        loop(start, min(start + step, size))


class Job(NamedTuple):
    """`loop(start, stop)`, for ranges that cover `size` items, which take `work` in all."""

    loop: Callable[[int, int], object]
    size: int
    work: int


def together(jobs: Sequence[Job], title: str | None = None) -> None:
    """Do jobs that do not depend on each other. The threads are woken once for them all."""
    total = sum([job.work for job in jobs])
    if total < 2 * SHORTEST:
        for loop, size, _ in jobs:
            if size:
                loop(0, size)
        return
    threads, pieces = num_threads(), []
    share = min(max(total // (6 * threads), SHORTEST), _LONGEST)
    for loop, size, work in jobs:
        step = max(-(-size * share // max(work, 1)), 1)
        starts: Sequence[int] = range(0, size, step)
        if step > 1 and len(starts) > 4 * threads:
            # Far apart: two threads that meet on a new huge page would both have it cleared.
            stride = -(-len(starts) // threads)
            starts = [start for i in range(stride) for start in starts[i::stride]]
        pieces += [(loop, start, min(start + step, size)) for start in starts]
    queue = iter(pieces)  # taking the next is atomic
    errors: list[BaseException] = []
    # A helper holds its lock while it works. One that wakes too late finds the queue empty.
    working = [Lock() for _ in range(_helpers.hire(min(threads, len(pieces)) - 1))]

    def help_out(lock: "Lock") -> None:
        with lock:
            try:
                _drain(queue)
            except BaseException as error:
                errors.append(error)
                deque(queue, maxlen=0)  # so that the other threads stop too

    try:
        for lock in working:
            _helpers.tasks.put(partial(help_out, lock))
        _drain(queue if title is None else track(queue, title, -(-len(pieces) // threads)))
    finally:
        # No helper may write once this returns, so Ctrl-C has to wait for their last ranges.
        while True:
            try:
                deque(queue, maxlen=0)
                for lock in working:
                    with lock:
                        pass
                break
            except BaseException as interruption:
                errors.append(interruption)
    if errors:
        raise errors.pop()


def _drain(pieces: Iterable[tuple[Callable[[int, int], object], int, int]]) -> None:
    for loop, start, stop in pieces:
        loop(start, stop)


def in_parallel(
    loop: Callable[[int, int], object], size: int, work: int, title: str | None = None
) -> None:
    if work >= 2 * SHORTEST:
        together([Job(loop, size, work)], title)
    elif size:
        loop(0, size)


def for_each(task: Callable[[int], object], size: int, work: int) -> None:
    """Call `task(i)` for each i below `size`."""
    in_parallel(lambda start, stop: deque(map(task, range(start, stop)), maxlen=0), size, work)
