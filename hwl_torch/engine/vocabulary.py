"""The colors of a collection, kept so that other collections can be matched against them."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hwl_torch.engine.backend import Backend
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import NEIGHBOR, Coloring, Kind, Names, Table

_WORTH_COMPACTING = 0.75  # the rows in use, as a share of all


def define(coloring: Coloring, backend: Backend, to_keep: bool) -> Table:
    """A table that lasts for one query is not worth making small."""
    step, (_, first), (own, segments, seen, _) = coloring
    narrow = backend.int32 if to_keep else lambda values: values
    table = Table(step.kind, backend.take(step.keys, first), narrow(first), own, segments)
    table = compacted(table, backend) if to_keep else table
    if table.segments is None or seen is None:
        return table
    colors = backend.take(narrow(seen), table.segments.index)
    colored = Segments(table.segments.ptr, colors, table.segments.data)
    return table._replace(own=narrow(table.own), segments=colored.apply(narrow))


def compacted(table: Table, backend: Backend) -> Table:
    """Without the rows that no color uses, if those are many."""
    if len(table.row) >= _WORTH_COMPACTING * len(table.own):
        return table
    segments = None if table.segments is None else backend.select(table.segments, table.row)
    row = torch.arange(len(table.row), dtype=torch.int32, device=table.row.device)
    return Table(table.kind, table.keys, row, backend.take(table.own, table.row), segments)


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
