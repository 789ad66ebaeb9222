"""Comparing signatures exactly. This is the collision check."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.messages import Coloring, Signatures
from hwl_torch.engine.native.coloring import _collisions, _signatures
from hwl_torch.engine.native.coloring._multisets import Multisets
from hwl_torch.engine.native.threads import Job, in_parallel, together
from hwl_torch.engine.native.tools.arrays import int32, int64, neighbors_of, parts_of


def strays(groups: Groups, signatures: Signatures) -> np.ndarray:
    own, segments, seen, row = signatures
    color, first = map(int32, groups)
    follows = np.ones(len(color), bool)
    follows[first] = False
    items = np.flatnonzero(follows)
    is_stray = np.empty(len(items), np.uint8)
    multisets = None if segments is None else Multisets(*parts_of(segments), int32(seen))
    rows = int32(row), np.ascontiguousarray(own.numpy()), multisets
    loop = partial(_signatures.mark_strays, color, first, *rows, items, is_stray)
    in_parallel(loop, len(items), 32 * len(items))
    return items[is_stray.view(bool)]


def has_collision(window: Sequence[Coloring]) -> bool:
    made: dict[int, _collisions.Colors] = {}
    sides, last, found = {}, {}, [False]

    def colors_of(color: Tensor) -> _collisions.Colors:
        if (colors := made.get(id(color))) is None:
            colors = made[id(color)] = _collisions.Colors(int32(color))
        return colors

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

    def check(colors: _collisions.Colors, start: int, stop: int) -> None:
        if not found[0] and colors.collide(start, stop):
            found[0] = True

    def job(color: Tensor, segments: Segments | None) -> Job:
        work = 16 * color.numel() + (0 if segments is None else 4 * segments.index.numel())
        return Job(partial(check, colors_of(color)), color.numel(), work)

    together([job(*step) for step in last.values()])
    return found[0]
