"""Colors for all the levels of a window at once."""

import sys
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments, starts
from hwl_torch.engine.contract.messages import Coloring, Step
from hwl_torch.engine.tensor.compare import any_unequal

_MANY_KEYS = 2**19  # from here, half the passes of a sort are worth a wait and more launches
_HIGH_HALF = int(sys.byteorder == "little")


def group_window(window: Sequence[Step]) -> list[ops.Groups]:
    kinds = list(dict.fromkeys(step.kind for step in window))
    num_levels, ranked = len(window) // len(kinds), []
    for kind in kinds:
        order, is_new = _sorted([step.keys for step in window if step.kind == kind])
        # One flat scan for all levels, since a scan of a few long rows is slow on a GPU.
        ranked.append((order, is_new.flatten().cumsum(0, dtype=ops.index_type(order.numel() + 2))))
    if not any(len(rank) for _, rank in ranked):
        return [ops.Groups(step.keys.int(), step.keys) for step in window]
    last_ranks = [
        rank.view(order.shape)[:, -1] if len(rank) else rank.new_zeros(num_levels)
        for order, rank in ranked
    ]
    by_kind = []
    for (order, rank), ends in zip(ranked, torch.stack(last_ranks).tolist(), strict=True):
        # The sort is stable, so the lowest item of a group begins its run.
        first = ops.pick(order.flatten(), ops.bounds(rank, ends[-1] + 1, dtype=rank.dtype)[1:-1])
        rank = rank.view(order.shape)
        color = (rank - rank[:, :1]).int()
        color = torch.empty_like(color).scatter_(1, order, color)
        bounds = enumerate(zip([0, *ends], ends, strict=False))
        by_kind.append([ops.Groups(color[level], first[a:b]) for level, (a, b) in bounds])
    return [groups for level in zip(*by_kind, strict=True) for groups in level]


def _sorted(levels: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """The (levels, n) stable order of each level's keys, and where a new key begins in it."""
    size = len(levels[0])
    if len(levels) * size < _MANY_KEYS:
        ordered, order = torch.stack(list(levels)).sort(dim=1, stable=True)
        return order, _changes(ordered)

    halves = [keys.contiguous().view(torch.int32) for keys in levels]
    high, order = _sort_rows([half[_HIGH_HALF::2] for half in halves])
    low = torch.stack([half[1 - _HIGH_HALF :: 2] for half in halves]).gather(1, order)
    is_new, is_new_low = _changes(high).flatten(), _changes(low).flatten()
    # Few keys share their high half with another key. Only their runs are sorted by the low one.
    if len(clashes := ops.nonzero(is_new_low > is_new)):
        run = is_new.cumsum(0, dtype=ops.index_type(len(is_new)))
        mixed = ops.distinct(ops.pick(run, clashes), len(run) + 1)
        start, stop = torch.searchsorted(run, torch.stack([mixed, mixed + 1]).to(run.dtype))
        _, owner, at = ops.ranges(start, stop - start)
        unsigned = ops.low(ops.take(low.flatten(), at))
        ordered, within = ops.stable_sort(ops.pair(owner, unsigned))
        order.view(-1).scatter_(0, at, ops.pick(order.flatten(), ops.pick(at, within)))
        is_new.scatter_(0, at, ops.run_starts(ordered))
    return order, is_new.view(order.shape)


def _sort_rows(rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    if rows[0].is_cpu:  # only a 1-D sort is a radix sort there
        values, orders = zip(*(ops.stable_sort(row.contiguous()) for row in rows), strict=True)
        return torch.stack(values), torch.stack(orders)
    ordered, order = torch.stack(rows).sort(dim=1, stable=True)
    return ordered, order


def _changes(rows: Tensor) -> Tensor:
    return pad(rows[:, 1:] != rows[:, :-1], (1, 0), value=True)[:, : rows.shape[1]]


def has_collision(window: Sequence[Coloring]) -> bool:
    """The items of all kinds are laid end to end, in a table with a row for each level."""
    num_kinds = len({coloring.step.kind for coloring in window})
    levels = [window[i : i + num_kinds] for i in range(0, len(window), num_kinds)]
    sizes = [len(coloring.color) for coloring in levels[0]]
    shape = len(levels), sum(sizes)
    if shape[1] == 0:
        return False
    dtype = ops.index_type(shape[0] * shape[1])
    firsts = ops.concatenate_as([coloring.groups.first for coloring in window], dtype)
    pairs = zip(ops.cut(firsts, [coloring.num_colors for coloring in window]), window, strict=True)
    leader = torch.cat([ops.pick(first, coloring.color) for first, coloring in pairs]).view(shape)
    _shift(leader, sizes, sizes)
    item, flags = ops.arange(shape[1], leader, dtype), []

    # Level 0 has wider signatures, and no multisets except those of codes.
    if window[0].step.sees is None:
        flags.append(_own_flags(levels[:1], leader[0]))
        if (code := levels[0][-1]).step.sees is not None:
            code_leader = leader[:1, shape[1] - sizes[-1] :] - (shape[1] - sizes[-1])
            flags += _multiset_flags([[code]], code_leader, item[: sizes[-1]])
        levels, leader = levels[1:], leader[1:]
    if levels:
        row = ops.arange(len(levels), item, dtype)[:, None]
        flags.append(_own_flags(levels, torch.add(leader, row, alpha=shape[1]).flatten()))
        flags += _multiset_flags(levels, leader, item)
    return bool(torch.cat(flags).any())


def _own_flags(levels: Sequence[Sequence[Coloring]], leader: Tensor) -> Tensor:
    own = torch.cat([coloring.signatures.own for level in levels for coloring in level])
    return ops.pick(own, leader) != own


def _multiset_flags(
    levels: Sequence[Sequence[Coloring]], leader: Tensor, item: Tensor
) -> list[Tensor]:
    """Each item against its leader at the last level at which that is another item."""
    sides = [c.signatures.segments for c in levels[0] if c.signatures.segments is not None]
    seen = [c.signatures.seen for level in levels for c in level if c.signatures.seen is not None]
    widths = [len(colors) for colors in seen[: len(sides)]]
    total = sum(len(side.index) for side in sides)
    if total == 0:
        return []
    dtype = ops.index_type(max(2 * total, len(levels) * sum(widths)))
    segments = _end_to_end(sides, widths, dtype)
    level = (leader[1:] != item).sum(0, dtype=item.dtype)
    partner = ops.pick(leader.flatten(), torch.add(item, level, alpha=len(item)))
    size, start = segments.ptr.diff(), segments.ptr[:-1]
    owner = ops.owners(segments.ptr, total, size, dtype)
    position = ops.pick(ops.pick(start, partner) - start, owner)
    position.add_(ops.arange(total, owner, dtype))
    position.clamp_(max=total - 1)  # past the end only if the sizes differ

    colors, row = torch.cat(seen), ops.pick(level.to(dtype), owner)
    left = ops.pick(colors, torch.add(segments.index, row, alpha=sum(widths)))
    right = ops.pick(colors, ops.pick(segments.index, position).add_(row, alpha=sum(widths)))
    if segments.data is not None:
        left = ops.pair(segments.data, left)
        right = ops.pair(ops.pick(segments.data, position), right)
    unequal = any_unequal(owner, left, right, segments.data is not None)
    return [ops.pick(size, partner) != size, *unequal]


def _end_to_end(sides: Sequence[Segments], widths: list[int], dtype: torch.dtype) -> Segments:
    """`Segments.concatenate`, into a narrow type."""
    rows, entries = [len(side) for side in sides], [len(side.index) for side in sides]
    ptr = ops.concatenate_as([sides[0].ptr, *(side.ptr[1:] for side in sides[1:])], dtype)
    index = ops.concatenate_as([side.index for side in sides], dtype)
    _shift(ptr[1:], rows, entries)
    _shift(index, entries, widths)
    if all(side.data is None for side in sides):
        return Segments(ptr, index)
    return Segments(ptr, index, torch.cat([side.data_or_zeros() for side in sides]))


def _shift(values: Tensor, sizes: list[int], widths: list[int]) -> None:
    """Add to each part, of these sizes, the widths of those before it."""
    for part, shift in zip(ops.cut(values, sizes)[1:], starts(widths)[1:], strict=True):
        part.add_(shift)
