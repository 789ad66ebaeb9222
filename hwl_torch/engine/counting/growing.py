"""Adding hypergraphs to a vocabulary and its counts, which are copied once and never sorted."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.arrays import Arrays
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import NEIGHBOR, Kind, Table
from hwl_torch.engine.counting.features import Features


class _Numbers(NamedTuple):
    """Those that the colors of one step get."""

    old: Tensor
    new: Tensor


def grown(old: Features, new: Features, labels: Tensor, backend: Backend) -> Features:
    """`labels` has a number for each of `new`'s labels, in a table that begins with `old`'s."""
    arrays, labels = backend.arrays, labels.to(old.counts.device)
    found = old.finder(backend)(new.vocabulary, labels)
    latest: dict[Kind, _Numbers] = {}
    tables, levels, level_ptr = [], list[Segments](), [0]
    for known, added, same in zip(old.vocabulary, new.vocabulary, found, strict=True):
        fresh = ops.nonzero(same < 0)
        numbers, keys = _numbers(known.keys, added.keys, same, fresh)
        rows = ops.take(added.row, fresh)
        own, segments = _definitions(known, added, rows, latest, labels, arrays)
        row = torch.empty_like(keys, dtype=torch.int32)
        row.scatter_(0, numbers.old, known.row.int())
        row.scatter_(
            0, ops.take(numbers.new, fresh), ops.arange(len(rows), row).int() + len(known.own)
        )
        tables.append(Table(known.kind, keys, row, own, segments))
        latest[known.kind] = _Numbers(*map(Tensor.int, numbers))
        if known.kind == old.vocabulary[-1].kind:
            parts = [
                side.holders.slice(*side.level_ptr[len(levels) : len(levels) + 2])
                for side in (old.counts, new.counts)
            ]
            both = Segments.concatenate(parts, [0, old.counts.num_rows])
            levels.append(arrays.join_rows(both, torch.cat(latest[known.kind]), len(keys)))
            level_ptr.append(level_ptr[-1] + len(keys))
    holders = Segments.concatenate(levels)
    holders = replace(holders, ptr=holders.ptr.long())
    return Features(Counts(holders, old.counts.num_rows + new.counts.num_rows, level_ptr), tables)


def _numbers(known: Tensor, added: Tensor, same: Tensor, fresh: Tensor) -> tuple[_Numbers, Tensor]:
    """In the order of the keys; and those keys."""
    fresh_keys = ops.take(added, fresh)
    at = torch.searchsorted(known, fresh_keys, right=True)
    old = ops.histogram(at, len(known) + 1)[:-1].add_(1).cumsum(0).sub_(1)
    places = at + ops.arange(len(at), at)
    keys = known.new_empty(len(known) + len(at)).scatter_(0, old, known)
    new = ops.take(old, same.clamp(min=0)) if len(old) else torch.empty_like(added)
    return _Numbers(old, new.scatter_(0, fresh, places)), keys.scatter_(0, places, fresh_keys)


def _definitions(
    known: Table,
    added: Table,
    rows: Tensor,
    latest: dict[Kind, _Numbers],
    labels: Tensor,
    arrays: Arrays,
) -> tuple[Tensor, Segments | None]:
    """All of `known`'s and these rows of `added`, by the new numbers of what they refer to."""
    old, new = known.own, ops.take(added.own, rows)
    if known.segments is None or added.segments is None:
        return torch.cat([old, ops.pair(ops.take(labels, ops.high(new)), ops.low(new))]), None
    if (before := latest.get(known.kind)) is not None:
        old, new = arrays.take(before.old, old), arrays.take(before.new, new)
    seen, chosen = latest[NEIGHBOR[known.kind]], arrays.select(added.segments, rows)
    roles = None if chosen.data is None else ops.take(labels, chosen.data).int()
    parts = [
        replace(known.segments, index=arrays.take(seen.old, known.segments.index)),
        Segments(chosen.ptr.int(), arrays.take(seen.new, chosen.index), roles),
    ]
    return torch.cat([old, new]), Segments.concatenate(parts)
