"""Grouping equal keys."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from torch import from_numpy

from hwl_torch.engine.basics.ops import Groups, slices
from hwl_torch.engine.contract.messages import Step
from hwl_torch.engine.native.coloring import _grouping
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.native.tools import _arrays
from hwl_torch.engine.native.tools.arrays import int64, offsets

# More colors than this are dealt into parts by their top bits, so that each part is sorted in the
# cache. Where no order is needed, one table pays up to twice as many.
ONE_TABLE, PART_BITS, _MAX_BITS = 2**18, 13, 8
DEALT_AT_ONCE = 2**16
_MOST = 0.75  # colors for each item, in a level whose first items are worth grouping alone


def group(keys: np.ndarray, ordered: bool) -> tuple[np.ndarray, np.ndarray]:
    """The color of each item, and the first item of each color."""
    color, room = np.empty(len(keys), np.int32), ONE_TABLE if ordered else 2 * ONE_TABLE
    first = _grouping.Grouper(len(keys), ordered).group(keys, color) if len(keys) <= room else None
    if first is None:
        first = _by_parts(keys, ordered, color, _Dealt(len(keys)))
    return color, first


class _Dealt:
    """Scratch space for keys that are dealt into parts: each key, its item, and its color within
    its part; and from where each part begins, the first items of its colors."""

    def __init__(self, size: int) -> None:
        self.keys = np.empty(size, np.int64)
        self.items, self.color, self.first = np.empty((3, size), np.int32)


def _by_parts(keys: np.ndarray, ordered: bool, color: np.ndarray, dealt: _Dealt) -> np.ndarray:
    size = len(keys)
    bits = min(size.bit_length() - PART_BITS, _MAX_BITS)
    blocks = slices(size, DEALT_AT_ONCE)
    cursors, sizes = np.zeros((len(blocks), 2**bits), np.int64), np.empty(2**bits, np.int64)
    for_each(lambda i: _grouping.count_parts(keys[blocks[i]], bits, cursors[i]), len(blocks), size)
    ptr = _arrays.share_rows(cursors)

    def deal(i: int) -> None:
        at = blocks[i]
        _grouping.deal_parts(keys[at], at.start, bits, cursors[i].copy(), dealt.keys, dealt.items)

    def group_parts(start: int, stop: int) -> None:
        grouper = _grouping.Grouper(np.diff(ptr[start : stop + 1]).max(), ordered)
        grouper.group_parts(
            dealt.keys, dealt.items, ptr, dealt.color, dealt.first, sizes, start, stop
        )

    def collect(i: int) -> None:
        at = blocks[i]
        _grouping.collect_parts(keys[at], bits, cursors[i], dealt.color, shift, color[at])

    for_each(deal, len(blocks), 4 * size)
    in_parallel(group_parts, 2**bits, 8 * size)
    shift = offsets(sizes)
    for_each(collect, len(blocks), 4 * size)
    first = np.empty(shift[-1], np.int32)
    in_parallel(partial(_arrays.copy_rows, dealt.first, ptr, shift, first), 2**bits, len(first))
    return first


def group_window(window: Sequence[Step], ordered: bool) -> list[Groups]:
    """Each step is a task. Colors nest, so another level of its kind gives a step a short cut.

    Items that agree at a later level agree at this one, so if that has few colors, only their first
    items need grouping. Items that differ at an earlier level differ at this one, so if that has
    nearly all colors, only the items that have left their leader do. A collision can break either
    rule, but the check then finds it, and the window is grouped again step by step.
    """
    keys = [int64(step.keys) for step in window]
    colors = [np.empty(len(some), np.int32) for some in keys]
    firsts: list[np.ndarray | None] = [None] * len(keys)
    room = min(max(map(len, keys)), ONE_TABLE if ordered else 2 * ONE_TABLE)
    num_kinds = len({step.kind for step in window})
    idle: list[_grouping.Grouper] = []

    def group_step(at: int, grouper: _grouping.Grouper) -> np.ndarray | None:
        size = len(keys[at])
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
            grouper = _grouping.Grouper(room, ordered)
        for at in order[start:stop]:
            firsts[at] = group_step(at, grouper)
        idle.append(grouper)

    in_parallel(run, len(keys), 8 * sum(map(len, keys)))
    idle.clear()
    left = [len(some) for some, first in zip(keys, firsts, strict=True) if first is None]
    scratch, result = _Dealt(max(left)) if left else None, []
    for some, color, first in zip(keys, colors, firsts, strict=True):
        if first is None:
            assert scratch is not None
            first = _by_parts(some, ordered, color, scratch)
        result.append(Groups(from_numpy(color), from_numpy(first)))
    return result
