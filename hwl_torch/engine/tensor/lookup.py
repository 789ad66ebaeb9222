"""Finding one vocabulary's colors in another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.messages import (
    Names,
    Signatures,
    Table,
    find_in_turn,
)
from hwl_torch.engine.tensor.compare import entries, mismatches, unequal_multisets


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
    ours, rows = [], []

    def by_key(table: Table, theirs: Table, names: Names) -> Tensor:
        at = torch.searchsorted(theirs.keys[:-1], table.keys)  # never past the last
        ours.append(_renamed(table, names))
        rows.append(theirs.row.index_select(0, at))
        return at.masked_fill(ops.take(theirs.keys, at) != table.keys, -1)

    found = find_in_turn(tables, known, labels, by_key)
    return None if _any_wrong(ours, known, rows, torch.cat(found) >= 0) else found


def _any_wrong(
    ours: list[Signatures], known: Sequence[Table], rows: list[Tensor], matched: Tensor
) -> bool:
    """`rows` has, for each color of each step, the known row to compare with if it is `matched`."""
    mine = torch.cat([a.own.index_select(0, a.row) for a in ours if a.row is not None])
    other = torch.cat([b.own.index_select(0, row) for b, row in zip(known, rows, strict=True)])
    wrong = ((mine != other) & matched).any()
    later = [i for i, a in enumerate(ours) if a.segments is not None]
    if not later:
        return bool(wrong)
    # Only the steps of level 0 have no segments, and they come first.
    matched = matched[sum(map(len, rows[: later[0]])) :]
    ours, rows = ours[later[0] :], rows[later[0] :]
    theirs = [Signatures(b.own, b.segments) for b in known[later[0] :]]
    start_a, size = _extents(ours, [a.row for a in ours if a.row is not None])
    start_b, size_b = _extents(theirs, rows)
    wrong = wrong | ((size != size_b) & matched).any()

    size = size * (matched & (size == size_b))
    ends = list(accumulate(map(len, rows)))
    ptr = ops.offsets(size)
    bounds = [0, *torch.stack([ptr[end] for end in ends]).tolist()]
    _, owner, position_a = ops.ranges(start_a, size, bounds[-1])
    position_b = position_a + ops.take(start_b - start_a, owner)
    left, right = (
        torch.cat(
            [entries(s, position[bounds[i] : bounds[i + 1]]) for i, s in enumerate(side)]
        ).long()
        for side, position in ((ours, position_a), (theirs, position_b))
    )
    has_roles = any(s.segments is not None and s.segments.data is not None for s in ours + theirs)
    return bool(wrong | (unequal_multisets(owner, left, right, has_roles) >= 0).any())


def _extents(steps: list[Signatures], rows: list[Tensor]) -> tuple[Tensor, Tensor]:
    """Where these rows start in their own step's segments, and their sizes, end to end."""
    pairs = [
        step.segments.ptr.as_strided((len(step.segments), 2), (1, 1))
        for step in steps
        if step.segments is not None
    ]
    chosen = [ends.index_select(0, row) for ends, row in zip(pairs, rows, strict=True)]
    ends = torch.cat(chosen).long()
    return ends[:, 0], ends[:, 1] - ends[:, 0]
