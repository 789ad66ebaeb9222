"""Grouping equal keys."""

from collections.abc import Sequence

import numpy as np
from torch import from_numpy

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int64, offsets
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.steps import Step

# More keys than this are dealt into parts by their top bits, so that each table fits the cache.
ONE_TABLE, PART_BITS, _MAX_BITS = 2**17 + 2**15, 14, 8
DEALT_AT_ONCE = 2**18
TINY = 2**12  # fewer keys are grouped sooner than a short cut is set up


def group(keys: np.ndarray, ordered: bool) -> tuple[np.ndarray, np.ndarray]:
    """The color of each item, and the first item of each color."""
    color = np.empty(len(keys), np.int32)
    first = loops.Grouper(len(keys), ordered).group(keys, color) if len(keys) <= ONE_TABLE else None
    return color, _by_parts(keys, ordered, color) if first is None else first


def _by_parts(keys: np.ndarray, ordered: bool, color: np.ndarray) -> np.ndarray:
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
        grouper = loops.Grouper(np.diff(ptr[start : stop + 1]).max(), ordered)
        grouper.group_parts(dealt, ptr, local, sizes, start, stop)

    def collect(i: int) -> None:
        at = blocks[i]
        loops.collect_parts(keys[at], bits, cursors[i], local, shift, at.start, color[at], first)

    for_each(deal, len(blocks), 4 * len(keys))
    in_parallel(group_parts, 2**bits, 8 * len(keys))
    shift = offsets(sizes)
    first = np.empty(shift[-1], np.int32)
    for_each(collect, len(blocks), 4 * len(keys))
    return first


def group_window(window: Sequence[Step], ordered: bool) -> list[Groups]:
    keys = [int64(step.keys) for step in window]
    colors = [np.empty(len(some), np.int32) for some in keys]
    firsts: list[np.ndarray | None] = [None] * len(keys)
    room, num_kinds = min(max(map(len, keys)), ONE_TABLE), len({step.kind for step in window})
    idle: list[loops.Grouper] = []

    def group_step(i: int) -> None:
        at = len(keys) - 1 - i  # later steps take longer
        try:
            grouper = idle.pop()
        except IndexError:
            grouper = loops.Grouper(room, ordered)
        # Items that agree at a later level agree at this one, so its first items speak for all.
        for later in range(at + num_kinds, len(keys), num_kinds):
            if (finer := firsts[later]) is not None and 4 * len(finer) < 3 * len(keys[at]) > TINY:
                firsts[at] = grouper.group_leaders(keys[at], colors[at], colors[later], finer)
                break
        else:
            firsts[at] = grouper.group(keys[at], colors[at])
        idle.append(grouper)

    for_each(group_step, len(keys), 6 * sum(map(len, keys)))
    return [
        Groups(
            from_numpy(color),
            from_numpy(_by_parts(some, ordered, color) if first is None else first),
        )
        for some, color, first in zip(keys, colors, firsts, strict=True)
    ]
