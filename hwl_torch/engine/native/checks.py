"""Comparing signatures exactly: the collision check, and the look-up in a vocabulary."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int32, int64, neighbors_of, parts_of, take
from hwl_torch.engine.native.threads import Job, in_parallel, together
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import Coloring, Names, Signatures, Table


def strays(groups: Groups, signatures: Signatures) -> np.ndarray:
    own, segments, seen, row = signatures
    color, first = map(int32, groups)
    follows = np.ones(len(color), bool)
    follows[first] = False
    items = np.flatnonzero(follows)
    is_stray = np.empty(len(items), np.uint8)
    rows = int32(row), np.ascontiguousarray(own.numpy()), *parts_of(segments), int32(seen)
    loop = partial(loops.mark_strays, color, first, *rows, items, is_stray)
    in_parallel(loop, len(items), 32 * len(items))
    return items[is_stray.view(bool)]


def has_collision(window: Sequence[Coloring]) -> bool:
    made: dict[int, loops.Colors] = {}
    sides, last, found = {}, {}, [False]

    def colors_of(color: Tensor) -> loops.Colors:
        if id(color) not in made:
            made[id(color)] = loops.Colors(int32(color))
        return made[id(color)]

    for step, (color, first), (own, segments, seen, _) in window:
        if segments is not None and segments not in sides:
            sides[segments] = neighbors_of(segments)
        colors_of(color).define(
            int32(first),
            int64(own) if own.dtype is torch.int64 else colors_of(own),
            None if segments is None else sides[segments],
            None if seen is None else colors_of(seen),
        )
        last[step.kind] = color, segments

    def check(colors: loops.Colors, start: int, stop: int) -> None:
        if not found[0] and colors.collide(start, stop):
            found[0] = True

    def job(color: Tensor, segments: Segments | None) -> Job:
        work = 16 * color.numel() + (0 if segments is None else 4 * segments.index.numel())
        return Job(partial(check, colors_of(color)), color.numel(), work)

    together([job(*step) for step in last.values()])
    return found[0]


def find(table: Table, known: Table, names: Names) -> np.ndarray:
    own, labels = table.own.numpy(), int64(names.labels)
    if table.segments is None:
        own = labels[own >> 32] << 32 | own & 2**32 - 1
    elif names.own is not None:
        own = take(int32(names.own), own)
    found = np.empty(len(table.keys), np.int32)
    loop = partial(
        loops.find_colors,
        int64(table.keys),
        int32(table.row),
        own.astype(np.int64, copy=False),
        *parts_of(table.segments),
        int32(names.seen),
        labels,
        int64(known.keys),
        int32(known.row),
        known.own.numpy(),
        *parts_of(known.segments),
        found,
    )
    in_parallel(loop, len(found), 64 * len(found))
    return found
