"""Colors for all the levels of a window at once."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments, starts
from hwl_torch.engine.contract.messages import Coloring, Step
from hwl_torch.engine.tensor.compare import unequal_entries


def group_window(window: Sequence[Step]) -> list[ops.Groups]:
    kinds = list(dict.fromkeys(step.kind for step in window))
    colors, firsts, last_ranks = [], [], []
    for kind in kinds:
        keys = torch.stack([step.keys for step in window if step.kind == kind])  # (levels, n)
        ordered, order = keys.sort(dim=1, stable=True)
        rank = pad((ordered[:, 1:] != ordered[:, :-1]).cumsum(1), (1, 0))[:, : keys.shape[1]]
        colors.append(torch.empty_like(order).scatter_(1, order, rank))
        firsts.append(
            torch.empty_like(order).scatter_reduce_(1, rank, order, "amin", include_self=False)
        )
        last_ranks.append(rank[:, -1] if rank.numel() else rank.new_full((len(rank),), -1))
    last = torch.stack(last_ranks).cpu().tolist()
    return [
        ops.Groups(colors[i][level], firsts[i][level, : last[i][level] + 1])
        for level in range(len(window) // len(kinds))
        for i in range(len(kinds))
    ]


def has_collision(window: Sequence[Coloring]) -> bool:
    """The items of all kinds are laid end to end, in a table with a row for each level."""
    num_kinds = len({coloring.step.kind for coloring in window})
    sizes = [len(coloring.color) for coloring in window[:num_kinds]]
    shape = len(window) // num_kinds, sum(sizes)
    slot = torch.cat([coloring.color for coloring in window]).long().view(shape)
    for start, size in zip(starts(sizes)[1:], sizes[1:], strict=True):
        slot[:, start : start + size].add_(start)
    item = ops.arange(shape[1], slot)
    first = torch.empty_like(slot)
    first.scatter_reduce_(1, slot, item.expand(shape), "amin", include_self=False)
    leader = first.gather(1, slot)
    own = torch.cat([coloring.signatures.own for coloring in window]).view(shape)
    flags = [(own.gather(1, leader) != own).flatten()]

    # Level 0 has no multisets, except those of codes.
    levels = [window[i : i + num_kinds] for i in range(0, len(window), num_kinds)]
    if window[0].step.sees is None:
        if window[num_kinds - 1].step.sees is not None:
            code = window[num_kinds - 1]
            code_leader = ops.take(code.groups.first, code.color)
            flags += _multiset_flags([[code]], code_leader[None], item[: len(code_leader)])
        levels, leader = levels[1:], leader[1:]
    if levels:
        flags += _multiset_flags(levels, leader, item)
    return bool(torch.cat(flags).any())


def _multiset_flags(
    levels: Sequence[Sequence[Coloring]], leader: Tensor, item: Tensor
) -> list[Tensor]:
    """Each item against its leader at the last level at which that is another item."""
    sides = [c.signatures.segments for c in levels[0] if c.signatures.segments is not None]
    seen = [c.signatures.seen for level in levels for c in level if c.signatures.seen is not None]
    widths = [len(colors) for colors in seen[: len(sides)]]
    segments = Segments.concatenate(sides, starts(widths))
    if len(segments.index) == 0:
        return []
    level = (leader[1:] != item).sum(0)
    partner = leader.gather(0, level[None])[0]
    size, start = segments.sizes(), segments.ptr[:-1]
    owner = ops.owners(segments.ptr, len(segments.index), size)
    position = ops.take(ops.take(start, partner) - start, owner).add_(ops.arange(len(owner), owner))
    position = position.clamp_(max=len(owner) - 1)  # past the end only if the sizes differ

    colors, row = torch.cat(seen), ops.take(level, owner)
    left = ops.take(colors, torch.add(segments.index, row, alpha=sum(widths)))
    right = ops.take(colors, torch.add(ops.take(segments.index, position), row, alpha=sum(widths)))
    if segments.data is not None:
        left = ops.pair(segments.data, left)
        right = ops.pair(ops.take(segments.data, position), right)
    unequal = unequal_entries(owner, left, right, segments.data is not None)[0]
    return [ops.take(size, partner) != size, unequal]
