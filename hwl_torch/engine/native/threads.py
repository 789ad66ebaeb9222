"""Sharing a loop among threads that sleep when they are idle.

Work is handed out in short ranges. So a thread that loses its core holds nobody up for long, and
the caller is back in Python often enough to notice Ctrl-C.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from threading import Lock, Thread
from typing import NamedTuple

from hwl_torch.support.forks import num_threads
from hwl_torch.support.progress import track

# Work is counted in units of about a nanosecond.
SHORTEST, _LONGEST = 2**17, 2**25


class _Helper:
    """A thread behind two bare locks. An executor's futures cost as much as a short step takes."""

    def __init__(self) -> None:
        self._wake, self._done = Lock(), Lock()
        self._wake.acquire()
        self._done.acquire()
        self._task: Callable[[], object] | None = None
        self._errors: list[BaseException] = []
        Thread(target=self._serve, name="hwl_torch", daemon=True).start()

    def _serve(self) -> None:
        while self._wake.acquire():
            try:
                assert self._task is not None
                self._task()
            except BaseException as error:
                self._errors.append(error)
            self._done.release()

    def begin(self, task: Callable[[], object], errors: list[BaseException]) -> None:
        self._task, self._errors = task, errors
        self._wake.release()

    def end(self) -> None:
        """Wait for the task, or take it back if the thread has not woken yet."""
        if not self._wake.acquire(blocking=False):
            self._done.acquire()
        self._task, self._errors = None, []


_idle: list[_Helper] = []
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_idle.clear)


def _hire() -> _Helper:
    try:
        return _idle.pop()
    except IndexError:
        return _Helper()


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
    helpers: list[_Helper] = []
    errors: list[BaseException] = []

    def drain(source: Iterable[tuple[Callable[[int, int], object], int, int]] = queue) -> None:
        try:
            for loop, start, stop in source:
                loop(start, stop)
        finally:  # after a fault, the other threads stop too
            deque(queue, maxlen=0)

    try:
        with suppress(RuntimeError):  # no thread can be started, so this one does it all
            for _ in range(min(threads, len(pieces)) - 1):
                helper = _hire()
                helper.begin(drain, errors)
                helpers.append(helper)
        drain(queue if title is None else track(queue, title, -(-len(pieces) // threads)))
    finally:
        deque(queue, maxlen=0)
        for helper in helpers:
            helper.end()
        _idle.extend(helpers)
    if errors:
        raise errors.pop()


def in_parallel(
    loop: Callable[[int, int], object], size: int, work: int, title: str | None = None
) -> None:
    together([Job(loop, size, work)], title)


def for_each(task: Callable[[int], object], size: int, work: int) -> None:
    """Call `task(i)` for each i below `size`."""
    in_parallel(lambda start, stop: deque(map(task, range(start, stop)), maxlen=0), size, work)
