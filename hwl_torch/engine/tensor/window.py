"""Colors for all the levels of a window at once."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.messages import Coloring, Step
from hwl_torch.engine.tensor.compare import unequal_multisets


def group_window(window: Sequence[Step]) -> list[ops.Groups]:
    kinds = list(dict.fromkeys(step.kind for step in window))
    colors, firsts, sizes = [], [], []
    for kind in kinds:
        keys = torch.stack([step.keys for step in window if step.kind == kind])  # (levels, n)
        ordered, order = keys.sort(dim=1, stable=True)
        starts = ops.run_starts(ordered)
        rank = starts.cumsum(1).sub_(1)
        colors.append(torch.empty_like(order).scatter_(1, order, rank))
        firsts.append(torch.full_like(order, keys.shape[1]).scatter_reduce_(1, rank, order, "amin"))
        sizes.append(starts.sum(1))
    num_colors = torch.stack(sizes).tolist()
    return [
        ops.Groups(colors[i][level], firsts[i][level, : num_colors[i][level]])
        for level in range(len(window) // len(kinds))
        for i in range(len(kinds))
    ]


def has_collision(window: Sequence[Coloring]) -> bool:
    flags = []
    for kind in dict.fromkeys(coloring.step.kind for coloring in window):
        steps = [coloring for coloring in window if coloring.step.kind == kind]
        leader = torch.stack([ops.take(c.groups.first, c.color) for c in steps])  # (levels, n)
        own = torch.stack([c.signatures.own for c in steps])
        flags.append((own.gather(1, leader) != own).any())
        if later := [c for c in steps if c.signatures.segments is not None]:
            flags += _multiset_flags(later, leader[len(steps) - len(later) :])
    return bool(torch.stack(flags).any())


def _multiset_flags(steps: Sequence[Coloring], leader: Tensor) -> list[Tensor]:
    """Each item against its leader at the last level at which that is another item."""
    segments = steps[0].signatures.segments
    assert segments is not None
    if len(segments.index) == 0:
        return []
    seen = torch.stack([c.signatures.seen for c in steps if c.signatures.seen is not None])
    level = (leader != ops.arange(leader.shape[1], leader)).sum(0).sub_(1).clamp_(min=0)
    partner = leader.gather(0, level[None])[0]
    owner, size, start = segments.owners(), segments.sizes(), segments.ptr[:-1]
    position = ops.take(ops.take(start, partner) - start, owner) + ops.arange(len(owner), owner)
    position = position.clamp_(max=len(owner) - 1)  # past the end only if the sizes differ

    offset, colors = ops.take(level * seen.shape[1], owner), seen.flatten()
    left = ops.take(colors, offset + segments.index)
    right = ops.take(colors, offset + ops.take(segments.index, position))
    if segments.data is not None:
        left, right = (
            ops.pair(segments.data, left),
            ops.pair(ops.take(segments.data, position), right),
        )
    unequal = unequal_multisets(owner, left, right, segments.data is not None)
    return [(ops.take(size, partner) != size).any(), (unequal >= 0).any()]
