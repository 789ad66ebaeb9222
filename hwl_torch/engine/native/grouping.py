"""Grouping equal keys."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from torch import from_numpy

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int64, offsets, share_rows
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.steps import Step

# More colors than this are dealt into parts by their top bits, so that each part is sorted in the
# cache. Where no order is needed, one table pays up to twice as many.
ONE_TABLE, PART_BITS, _MAX_BITS = 2**18, 13, 8
DEALT_AT_ONCE = 2**16
TINY = 2**12  # fewer keys are grouped sooner than a short cut is set up
_MOST = 0.75  # colors for each item, in a level whose first items are worth grouping alone


def group(keys: np.ndarray, ordered: bool) -> tuple[np.ndarray, np.ndarray]:
    """The color of each item, and the first item of each color."""
    color, room = np.empty(len(keys), np.int32), ONE_TABLE if ordered else 2 * ONE_TABLE
    first = loops.Grouper(len(keys), ordered).group(keys, color) if len(keys) <= room else None
    if first is None:
        first = _by_parts(keys, ordered, color, np.empty(3 * len(keys), np.int32))
    return color, first


def _by_parts(keys: np.ndarray, ordered: bool, color: np.ndarray, room: np.ndarray) -> np.ndarray:
    """`room` is int32 scratch space, for three times the keys."""
    size = len(keys)
    bits = min(size.bit_length() - PART_BITS, _MAX_BITS)
    blocks = [slice(start, start + DEALT_AT_ONCE) for start in range(0, size, DEALT_AT_ONCE)]
    counts = np.zeros((len(blocks), 2**bits), np.int64)
    for_each(lambda i: loops.count_parts(keys[blocks[i]], bits, counts[i]), len(blocks), size)
    ptr, cursors = share_rows(counts)
    dealt, local = room[: 2 * size].view(np.int64), room[2 * size : 3 * size]
    sizes = np.empty(2**bits, np.int64)

    def deal(i: int) -> None:
        loops.deal_parts(keys[blocks[i]], bits, cursors[i].copy(), dealt)

    def group_parts(start: int, stop: int) -> None:
        grouper = loops.Grouper(np.diff(ptr[start : stop + 1]).max(), ordered)
        grouper.group_parts(dealt, ptr, local, sizes, start, stop)

    def collect(i: int) -> None:
        at = blocks[i]
        loops.collect_parts(keys[at], bits, cursors[i], local, shift, at.start, color[at])

    for_each(deal, len(blocks), 4 * size)
    in_parallel(group_parts, 2**bits, 8 * size)
    shift = offsets(sizes)
    for_each(collect, len(blocks), 4 * size)
    first = np.empty(shift[-1], np.int32)
    in_parallel(
        partial(loops.name_firsts, dealt, ptr, local, shift, first), 2**bits, 2 * len(first)
    )
    return first


def group_window(window: Sequence[Step], ordered: bool) -> list[Groups]:
    """Each step is a task. Colors nest, so a step takes a short cut from another level of its kind
    if one is ready: from a later one with few colors, or an earlier one with nearly all."""
    keys = [int64(step.keys) for step in window]
    colors = [np.empty(len(some), np.int32) for some in keys]
    firsts: list[np.ndarray | None] = [None] * len(keys)
    room = min(max(map(len, keys)), ONE_TABLE if ordered else 2 * ONE_TABLE)
    num_kinds = len({step.kind for step in window})
    idle: list[loops.Grouper] = []

    def group_step(at: int, grouper: loops.Grouper) -> np.ndarray | None:
        size = len(keys[at])
        if size > TINY:
            for other in range(at + num_kinds, len(keys), num_kinds):
                if (first := firsts[other]) is not None and len(first) < min(size * _MOST, room):
                    return grouper.group_leaders(keys[at], colors[at], colors[other], first)
            for other in range(at - num_kinds, -1, -num_kinds) if not ordered else ():
                if (first := firsts[other]) is not None and size - len(first) < min(size / 2, room):
                    return grouper.group_followers(keys[at], colors[at], colors[other], first)
        return grouper.group(keys[at], colors[at])

    # The middle level comes first, since it serves those on one side or the other.
    middle = len(keys) if ordered else (len(keys) // num_kinds // 2 + 1) * num_kinds
    order = [*reversed(range(middle)), *reversed(range(middle, len(keys)))]

    def run(start: int, stop: int) -> None:
        try:
            grouper = idle.pop()
        except IndexError:
            grouper = loops.Grouper(room, ordered)
        for at in order[start:stop]:
            firsts[at] = group_step(at, grouper)
        idle.append(grouper)

    in_parallel(run, len(keys), 8 * sum(map(len, keys)))
    idle.clear()
    left = [len(some) for some, first in zip(keys, firsts, strict=True) if first is None]
    scratch, result = np.empty(3 * max(left, default=0), np.int32), []
    for some, color, first in zip(keys, colors, firsts, strict=True):
        first = _by_parts(some, ordered, color, scratch) if first is None else first
        result.append(Groups(from_numpy(color), from_numpy(first)))
    return result
