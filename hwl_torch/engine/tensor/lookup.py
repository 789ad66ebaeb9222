"""Finding one vocabulary's colors in another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments, starts
from hwl_torch.engine.contract.messages import (
    NEIGHBOR,
    Kind,
    Names,
    Signatures,
    Table,
)
from hwl_torch.engine.tensor.compare import mismatches, unequal_entries


def _renamed(table: Table, names: Names) -> Signatures:
    own, segments = table.own, table.segments
    if segments is None:
        return Signatures(
            ops.pair(ops.take(names.labels, ops.high(own)), ops.low(own)), row=table.row
        )
    assert names.seen is not None
    own = own.long() if names.own is None else ops.take(names.own, own)
    index = ops.take(names.seen, segments.index)
    if segments.data is None:
        return Signatures(own, replace(segments, index=index), row=table.row)
    role = ops.take(names.labels, segments.data)
    # An unknown color or role makes the entry -1, which equals no other.
    known = (index >= 0) & (role >= 0)
    renamed = replace(segments, index=index.where(known, -1), data=role.where(known, 0))
    return Signatures(own, renamed, row=table.row)


def find(table: Table, known: Table, names: Names) -> Tensor:
    """Every known color with the same key is a candidate."""
    low = torch.searchsorted(known.keys, table.keys)
    high = torch.searchsorted(known.keys, table.keys, right=True)
    _, items, candidates = ops.ranges(low, high - low)
    theirs = Signatures(known.own, known.segments, row=known.row)
    wrong = mismatches(_renamed(table, names), items, theirs, candidates)
    # At most one candidate of each item is right.
    found = torch.full_like(table.keys, -1)
    return found.scatter_reduce_(0, items, candidates.scatter(0, wrong, -1), "amax")


def find_all(
    tables: Sequence[Table], known: Sequence[Table], labels: Tensor
) -> list[Tensor] | None:
    """Match by key alone, then check all the matches together. None if one of them is wrong."""
    if any(len(table.keys) == 0 for table in (*tables, *known)):
        return None
    places, keys, rows = [], [], []
    for ours, theirs in zip(tables, known, strict=True):
        places.append(torch.searchsorted(theirs.keys[:-1], ours.keys))  # never past the last
        keys.append(theirs.keys.index_select(0, places[-1]))
        rows.append(theirs.row.index_select(0, places[-1]))
    matched = torch.cat(keys) == torch.cat([table.keys for table in tables])
    found = torch.cat(places).where(matched, -1)
    if _any_wrong(tables, known, rows, found, matched, labels):
        return None
    return ops.cut(found, [len(table.keys) for table in tables])


def _shifts(tables: Sequence[Table]) -> Tensor:
    """(5, num_colors): what to add to each color's indices, once the tables lie end to end.

    They are for its row in `own`, its row in `ptr`, its entries, the color that it had before, and
    its neighbors' colors.
    """
    sizes = [len(table.keys) for table in tables]
    latest: dict[Kind, int] = {}
    rows, own, ptr, entry = [], 0, 0, 0
    for table, color in zip(tables, starts(sizes), strict=True):
        before, seen = latest.get(table.kind, sum(sizes)), latest.get(NEIGHBOR[table.kind], 0)
        rows.append([own, ptr, entry, before, seen, len(table.keys)])
        latest[table.kind], own = color, own + len(table.own)
        if table.segments is not None:
            ptr, entry = ptr + len(table.segments.ptr), entry + len(table.segments.index)
    by_step = torch.tensor(rows, device="cpu").to(tables[0].keys.device).T
    step = torch.repeat_interleave(by_step[5], output_size=sum(sizes))
    return by_step[:5].index_select(1, step)


def _any_wrong(
    tables: Sequence[Table],
    known: Sequence[Table],
    rows: list[Tensor],
    found: Tensor,
    matched: Tensor,
    labels: Tensor,
) -> bool:
    """`rows` has, for each color of each step, the known row to compare with if it is `matched`."""
    # Only the two steps of level 0 have no segments, and they come first.
    first, shifts = len(rows[0]) + len(rows[1]), _shifts(tables)
    row = torch.cat([table.row for table in tables])
    own = ops.take(torch.cat([table.own for table in tables]), row + shifts[0])
    names = pad(found, (0, 1))  # the first codes have no color before them, which both call 0
    at_start = ops.pair(ops.take(labels, ops.high(own[:first])), ops.low(own[:first]))
    own = torch.cat([at_start, ops.take(names, own[first:] + shifts[3, first:])])
    their_own = [table.own.index_select(0, at) for table, at in zip(known, rows, strict=True)]
    flags = [(own != torch.cat(their_own)) & matched]
    ours = [table.segments for table in tables if table.segments is not None]
    theirs = [table.segments for table in known if table.segments is not None]
    if ours:
        row, matched, shifts = row[first:], matched[first:], shifts[:, first:]
        ends = _ends(torch.cat([side.ptr for side in ours]), row + shifts[1])
        their_ends = torch.cat(list(map(_ends, (side.ptr for side in theirs), rows[2:])))
        size = ends[:, 1] - ends[:, 0]
        differs = size != their_ends[:, 1] - their_ends[:, 0]
        ptr, owner, position = ops.ranges(ends[:, 0] + shifts[2], size * (matched & ~differs))
        their_position = ops.take(their_ends[:, 0] - ptr[:-1], owner) + ops.arange(len(owner), ptr)
        bounds = torch.stack([ptr[end] for end in accumulate(map(len, rows[2:]))]).tolist()
        cuts = [their_position[start:stop] for start, stop in pairwise([0, *bounds])]

        left = ops.take(torch.cat([side.index for side in ours]), position)
        left = ops.take(found, left + ops.take(shifts[4], owner))
        right = torch.cat([b.index.index_select(0, at) for b, at in zip(theirs, cuts, strict=True)])
        has_roles = any(side.data is not None for side in (*ours, *theirs))
        if has_roles:
            role = ops.take(torch.cat([side.data_or_zeros() for side in ours]), position)
            role = ops.take(labels, role)
            # An unknown color or role makes the entry -1, which equals no other.
            left = ops.pair(role, left).where((left >= 0) & (role >= 0), -1)
            right = ops.pair(torch.cat(list(map(_roles_at, theirs, cuts))), right)
        flags += [differs & matched, unequal_entries(owner, left, right, has_roles)[0]]
    return bool(torch.cat(flags).any())


def _ends(ptr: Tensor, rows: Tensor) -> Tensor:
    """(len(rows), 2): where each starts and stops."""
    return ptr.as_strided((len(ptr) - 1, 2), (1, 1)).index_select(0, rows)


def _roles_at(segments: Segments, position: Tensor) -> Tensor:
    return (
        torch.zeros_like(position) if segments.data is None else ops.take(segments.data, position)
    )
