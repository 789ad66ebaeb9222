"""Finding one vocabulary's colors in another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.messages import (
    NEIGHBOR,
    Finder,
    Kind,
    Names,
    Signatures,
    Table,
    find_in_turn,
)
from hwl_torch.engine.tensor.compare import any_unequal, mismatches

_COLOR_BYTES, _ENTRY_BYTES = 256, 16  # the most that laying tables end to end takes


def finder(known: Sequence[Table], budget: int) -> Finder:
    """Searching all steps at once takes far fewer launches, but also a copy of the vocabulary."""
    in_turn = partial(find_in_turn, _find, known)
    num_colors = sum(len(table.keys) for table in known)
    num_entries = sum(len(table.segments.index) for table in known if table.segments is not None)
    if num_colors == 0 or num_colors * _COLOR_BYTES + num_entries * _ENTRY_BYTES > budget:
        return in_turn
    return partial(_find_at_once, _ByKey.of(known), in_turn)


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


def _find(table: Table, known: Table, names: Names) -> Tensor:
    """Every known color with the same key is a candidate."""
    low = torch.searchsorted(known.keys, table.keys)
    high = torch.searchsorted(known.keys, table.keys, right=True)
    _, items, candidates = ops.ranges(low, high - low)
    theirs = Signatures(known.own, known.segments, row=known.row)
    wrong = mismatches(_renamed(table, names), items, theirs, candidates)
    # At most one candidate of each item is right.
    found = torch.full_like(table.keys, -1)
    return found.scatter_reduce_(0, items, candidates.scatter(0, wrong, -1), "amax")


class _EndToEnd(NamedTuple):
    """The tables of all steps as one. All but the last three have a value for each color."""

    keys: Tensor
    step: Tensor
    own: Tensor  # the color that it had before; at the start, its label
    size: Tensor  # of its multiset; at the start, its degree
    start: Tensor  # of its multiset, in `neighbors` and `roles`
    base: Tensor  # where the colors of its step begin
    own_base: Tensor  # and those that `own` refers to. Labels follow all the colors.
    seen_base: Tensor  # and those that its multiset refers to
    num_starts: int  # the colors with no multiset, which come first
    neighbors: Tensor
    roles: Tensor | None

    @classmethod
    def of(cls, tables: Sequence[Table]) -> Self:
        sides = [table.segments for table in tables if table.segments is not None]
        pool = torch.cat([*(table.own for table in tables), *(side.ptr for side in sides)])
        shifts = _shifts(tables)
        places = shifts[:3] + torch.cat([table.row for table in tables])
        own, start, stop = _rows(ops.take(pool, places.flatten()).view(places.shape))
        entry, step, base, own_base, seen_base = _rows(shifts[3:])
        first = sum(len(table.keys) for table in tables if table.segments is None)
        roles = None
        if any(side.data is not None for side in sides):
            roles = torch.cat([side.data_or_zeros() for side in sides])
        return cls(
            keys=torch.cat([table.keys for table in tables]),
            step=step,
            own=torch.cat([ops.high(own[:first]), own[first:]]),
            size=torch.cat([ops.low(own[:first]), stop[first:] - start[first:]]),
            start=start + entry,
            base=base,
            own_base=own_base,
            seen_base=seen_base,
            num_starts=first,
            neighbors=torch.cat([side.index for side in sides]) if sides else pool[:0].clone(),
            roles=roles,
        )


def _shifts(tables: Sequence[Table]) -> Tensor:
    """(8, num_colors): what to add to each color's indices, once the tables lie end to end.

    Three lead from its row to its own color and to both ends of its multiset, among all `own` and
    then all `ptr`. One is for its entries. Then come its step, and the bases of `_EndToEnd`.
    """
    num_colors = sum(len(table.keys) for table in tables)
    latest: dict[Kind, int] = {}
    rows, base, own, ptr, entry = [], 0, 0, sum(len(table.own) for table in tables), 0
    for step, (kind, keys, _, own_colors, segments) in enumerate(tables):
        # The first codes have no color before them. Both sides call that 0, as they do no label.
        bases = base, latest.get(kind, num_colors), latest.get(NEIGHBOR[kind], 0)
        ends = (own, own) if segments is None else (ptr, ptr + 1)
        rows.append([own, *ends, entry, step, *bases, len(keys)])
        latest[kind], base, own = base, base + len(keys), own + len(own_colors)
        if segments is not None:
            ptr, entry = ptr + len(segments.ptr), entry + len(segments.index)
    by_step = torch.tensor(rows, device="cpu").to(tables[0].keys.device).T
    return by_step[:-1].index_select(1, torch.repeat_interleave(by_step[-1], output_size=base))


def _rows(matrix: Tensor) -> list[Tensor]:
    """`unbind` does the same, but not on torch's lazy devices."""
    return [matrix[i] for i in range(len(matrix))]


class _ByKey(NamedTuple):
    """The known colors of all steps, in the order of their keys."""

    facts: Tensor  # (6, num_colors): color within its step, start, key, step, own and size
    neighbors: Tensor
    roles: Tensor | None

    @classmethod
    def of(cls, known: Sequence[Table]) -> Self:
        laid = _EndToEnd.of(known)
        color = ops.arange(len(laid.keys), laid.keys) - laid.base
        facts = torch.stack([color, laid.start, laid.keys, laid.step, laid.own, laid.size])
        return cls(facts.index_select(1, laid.keys.argsort()), laid.neighbors, laid.roles)


def _find_at_once(
    known: _ByKey, in_turn: Finder, tables: Sequence[Table], labels: Tensor
) -> list[Tensor]:
    """Match by key alone, then check all the matches together. If one is wrong, go `in_turn`."""
    ours = _EndToEnd.of(tables)
    place = torch.searchsorted(known.facts[2, :-1], ours.keys)  # never past the last
    facts = known.facts.index_select(1, place)
    color, their_start, key = _rows(facts[:3])
    is_new = key != ours.keys
    found = color.masked_fill(is_new, -1)

    own = ops.take(torch.cat([found, labels]), ours.own + ours.own_base)
    differs = (torch.stack([ours.keys, ours.step, own, ours.size]) != facts[2:]).any(0)
    flags = [differs != is_new]
    if len(ours.neighbors):
        rest = slice(ours.num_starts, None)
        size = ours.size[rest].masked_fill(differs[rest], 0)
        _, owner, position = ops.ranges(ours.start[rest], size)
        their_position = position + ops.take((their_start - ours.start)[rest], owner)
        seen = ours.neighbors.index_select(0, position) + ops.take(ours.seen_base[rest], owner)
        left, right = ops.take(found, seen), known.neighbors.index_select(0, their_position)
        has_roles = ours.roles is not None or known.roles is not None
        if has_roles:
            role = ops.take(labels, _roles_at(ours.roles, position))
            # An unknown color or role makes the entry -1, which equals no other.
            left = ops.pair(role, left).where((left >= 0) & (role >= 0), -1)
            right = ops.pair(_roles_at(known.roles, their_position), right)
        flags += any_unequal(owner, left, right, has_roles)
    if torch.cat(flags).any():
        return in_turn(tables, labels)
    return ops.cut(found, [len(table.keys) for table in tables])


def _roles_at(roles: Tensor | None, position: Tensor) -> Tensor:
    return torch.zeros_like(position) if roles is None else ops.take(roles, position)
