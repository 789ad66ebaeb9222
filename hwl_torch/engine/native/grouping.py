"""Grouping equal keys."""

from collections.abc import Sequence, Sized

import numpy as np
from torch import from_numpy

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int64, offsets, take
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.steps import Step

# More keys than this are dealt into parts by their top bits, so that each table fits the cache.
ONE_TABLE, PART_BITS, _MAX_BITS = 2**17 + 2**15, 14, 8
DEALT_AT_ONCE = 2**18
_TINY = 2**12  # fewer keys are grouped sooner than a short cut is set up


def group(keys: np.ndarray, ordered: bool) -> tuple[np.ndarray, np.ndarray]:
    """The color of each item, and the first item of each color."""
    color = np.empty(len(keys), np.int32)
    if len(keys) <= ONE_TABLE:
        return color, loops.Grouper(len(keys)).group(keys, ordered, color)
    bits = min(len(keys).bit_length() - PART_BITS, _MAX_BITS)
    blocks = [slice(start, start + DEALT_AT_ONCE) for start in range(0, len(keys), DEALT_AT_ONCE)]
    counts = np.zeros((len(blocks), 2**bits), np.int64)
    for_each(lambda i: loops.count_parts(keys[blocks[i]], bits, counts[i]), len(blocks), len(keys))
    ptr = offsets(counts.sum(0))
    cursors = ptr[:-1] + counts.cumsum(0) - counts
    dealt, local, sizes = np.empty_like(keys), np.empty_like(color), np.empty(2**bits, np.int64)

    def deal(i: int) -> None:
        loops.deal_parts(keys[blocks[i]], bits, cursors[i].copy(), dealt)

    def group_parts(start: int, stop: int) -> None:
        grouper = loops.Grouper(np.diff(ptr[start : stop + 1]).max())
        grouper.group_parts(dealt, ptr, ordered, local, sizes, start, stop)

    def collect(i: int) -> None:
        at = blocks[i]
        loops.collect_parts(keys[at], bits, cursors[i], local, shift, at.start, color[at], first)

    for_each(deal, len(blocks), 4 * len(keys))
    in_parallel(group_parts, 2**bits, 8 * len(keys))
    shift = offsets(sizes)
    first = np.empty(shift[-1], np.int32)
    for_each(collect, len(blocks), 4 * len(keys))
    return color, first


def group_window(window: Sequence[Step], ordered: bool) -> list[Groups]:
    """Backwards. Items that agree at one level agree at all those before it, so where the last
    colors are few, only the first item of each needs grouping."""
    keys, num_kinds = [int64(step.keys) for step in window], len({step.kind for step in window})
    last = range(len(window) - num_kinds, len(window))
    result: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def group_steps(steps: range) -> None:
        for at in steps:
            if at not in last and are_few(*result[last[at % num_kinds]]):
                result[at] = _coarser(keys[at], *result[at + num_kinds], ordered)
            else:
                result[at] = group(keys[at], ordered)

    def run(jobs: list[range]) -> None:
        sizes = [len(keys[at]) for job in jobs for at in job]
        # A large step has work for all threads itself, and Ctrl-C need not wait for its end.
        work = 16 * sum(sizes) if max(sizes, default=0) <= DEALT_AT_ONCE else 0
        for_each(lambda i: group_steps(jobs[i]), len(jobs), work)

    run([range(at, at + 1) for at in last])
    jobs = []
    for at in last:
        earlier = range(at - num_kinds, -1, -num_kinds)
        jobs += [earlier] if are_few(*result[at]) else [range(i, i + 1) for i in earlier]
    run(jobs)
    return [Groups(*map(from_numpy, result[at])) for at in range(len(window))]


def are_few(color: Sized, first: Sized) -> bool:
    return 2 * len(first) < len(color) > _TINY


def _coarser(
    keys: np.ndarray, color: np.ndarray, first: np.ndarray, ordered: bool
) -> tuple[np.ndarray, np.ndarray]:
    leaders = np.sort(first)
    coarse, coarse_first = group(take(keys, leaders), ordered)
    renamed = np.empty_like(coarse)
    renamed[take(color, leaders)] = coarse
    return take(renamed, color), take(leaders, coarse_first)
