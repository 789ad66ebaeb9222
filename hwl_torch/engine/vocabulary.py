"""The colors of a collection, kept so that other collections can be matched against them."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hwl_torch.engine.backend import Backend
from hwl_torch.engine.steps import NEIGHBOR, Coloring, Kind, Names, Table

_WORTH_COMPACTING = 0.75  # the rows in use, as a share of all


def define(coloring: Coloring, backend: Backend, to_keep: bool) -> Table:
    """A table that lasts for one query is not worth making small."""
    step, (_, first), (own, segments, seen, _) = coloring
    narrow = backend.int32 if to_keep else lambda values: values
    keys, row, kept = backend.take(step.keys, first), narrow(first), None
    if to_keep and _has_spare_rows(row, own):
        kept, row, own = row, _positions(row), backend.take(own, row)
    if segments is None or seen is None:
        return Table(step.kind, keys, row, own, None)
    return Table(step.kind, keys, row, narrow(own), backend.colored(segments, kept, seen, to_keep))


def compacted(table: Table, backend: Backend) -> Table:
    """Without the rows that no color uses, if those are many."""
    kind, keys, row, own, segments = table
    if not _has_spare_rows(row, own):
        return table
    segments = None if segments is None else backend.select(segments, row)
    return Table(kind, keys, _positions(row), backend.take(own, row), segments)


def _has_spare_rows(row: Tensor, own: Tensor) -> bool:
    return row.numel() < _WORTH_COMPACTING * own.numel()


def _positions(row: Tensor) -> Tensor:
    return torch.arange(row.numel(), dtype=torch.int32, device=row.device)


def moved(table: Table, device: torch.device) -> Table:
    segments = None if table.segments is None else table.segments.apply(lambda t: t.to(device))
    keys, row, own = (tensor.to(device) for tensor in (table.keys, table.row, table.own))
    return Table(table.kind, keys, row, own, segments)


def look_up(
    tables: Sequence[Table], known: Sequence[Table], labels: Tensor, backend: Backend
) -> list[Tensor]:
    """For each step, the known color that each of ours is, or -1.

    `labels` gives the known collection's index for each of our labels, or -1. The work follows
    the size of `tables`, and only the logarithm of the size of `known`.
    """
    if (found := backend.find_all(tables, known, labels)) is not None:
        return found
    latest: dict[Kind, Tensor] = {}
    found = []
    for ours, theirs in zip(tables, known, strict=True):
        names = Names(labels, latest.get(ours.kind), latest.get(NEIGHBOR[ours.kind]))
        latest[ours.kind] = backend.find(ours, theirs, names)
        found.append(latest[ours.kind])
    return found
