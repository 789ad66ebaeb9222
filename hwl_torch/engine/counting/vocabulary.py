"""The colors of a collection, kept so that other collections can be matched against them."""

from functools import cache

import torch

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.arrays import Arrays
from hwl_torch.engine.contract.messages import Coloring, Table

_WORTH_COMPACTING = 0.75  # the rows in use, as a share of all


class Definer:
    """Makes the tables of one collection. Those of a query are not worth making small."""

    def __init__(self, arrays: Arrays, to_keep: bool) -> None:
        self._arrays, self._to_keep = arrays, to_keep
        self._narrow = narrow = arrays.int32 if to_keep else lambda values: values
        self._shared = cache(narrow)  # whole tables of one kind have the same ptr and roles

    def define(self, coloring: Coloring) -> Table:
        step, (_, first), (own, segments, seen, _) = coloring
        take, narrow = self._arrays.take, self._narrow
        table = Table(step.kind, take(step.keys, first), narrow(first), own, segments)
        if self._to_keep:
            table = compacted(table, self._arrays)
        if table.segments is None or seen is None:
            return table
        rows, shrink = table.segments, self._shared if table.segments is segments else narrow
        roles = None if rows.data is None else shrink(rows.data)
        colored = Segments(shrink(rows.ptr), take(narrow(seen), rows.index), roles)
        return table._replace(own=narrow(table.own), segments=colored)


def compacted(table: Table, arrays: Arrays) -> Table:
    """Without the rows that no color uses, if those are many."""
    kind, keys, row, own, segments = table
    if row.numel() >= _WORTH_COMPACTING * own.numel():
        return table
    segments = None if segments is None else arrays.select(segments, row)
    positions = arrays.count_up(row.numel(), row.device)
    return Table(kind, keys, positions, arrays.take(own, row), segments)


def moved(table: Table, device: torch.device) -> Table:
    segments = None if table.segments is None else table.segments.apply(lambda t: t.to(device))
    keys, row, own = (tensor.to(device) for tensor in (table.keys, table.row, table.own))
    return Table(table.kind, keys, row, own, segments)
