"""The colors of a collection, kept so that other collections can be matched against them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.colors import Coloring
from hwl_torch.engine.refine import NEIGHBOR, Kind
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.signatures import Signatures, mismatches

COLORS_AT_ONCE = 2**17
_WORTH_COMPACTING = 0.75  # the rows in use, as a share of all


class Table(NamedTuple):
    """The colors of one step, each defined by a row of colors of the steps before it.

    Rows stay in the order in which they arose, since moving them costs more than the rest.
    Colors and positions are int32, which halves the size.
    """

    kind: Kind
    keys: Tensor  # (num_colors,) sorted; a collision repeats a key
    row: Tensor  # (num_colors,)
    own: Tensor  # (num_rows,) the previous color; at the start, label << 32 | degree
    segments: Segments | None  # (num_rows) the neighbors' colors and roles; None at the start

    @classmethod
    def of(cls, coloring: Coloring) -> Self:
        step, (_, first), (own, segments, seen, _) = coloring
        assert own is not None
        table = cls(step.kind, ops.take(step.keys, first), first.int(), own, segments).compact()
        if table.segments is None or seen is None:
            return table
        colored = replace(table.segments, index=seen.int().index_select(0, table.segments.index))
        return table._replace(own=table.own.int(), segments=colored.apply(Tensor.int))

    def compact(self) -> Self:
        """Without the rows that no color uses, if those are many."""
        if len(self.row) >= _WORTH_COMPACTING * len(self.own):
            return self
        segments = self.segments
        if segments is not None:
            parts = (segments.select(rows) for rows in _portions(self.row))
            segments = Segments.concatenate([part.apply(Tensor.int) for part in parts])
        row, own = ops.arange(len(self.row), self.row).int(), self.own.index_select(0, self.row)
        return self._replace(row=row, own=own, segments=segments)

    def signatures(self) -> Signatures:
        return Signatures(self.own, self.segments, row=self.row)

    def to(self, device: torch.device) -> Self:
        segments = self.segments
        segments = None if segments is None else segments.apply(lambda t: t.to(device))
        keys, row, own = (tensor.to(device) for tensor in (self.keys, self.row, self.own))
        return type(self)(self.kind, keys, row, own, segments)

    def renamed(self, latest: dict[Kind, Tensor], labels: Tensor | None = None) -> Self:
        """In another numbering, given that of the earlier steps' colors and of the labels."""
        own, segments = self.own, self.segments
        if segments is None:
            if labels is not None:
                own = ops.take(labels, own >> 32) << 32 | own & 2**32 - 1
            return self._replace(own=own)
        if self.kind in latest:
            own = latest[self.kind].index_select(0, own)
        if labels is not None and segments.data is not None:
            segments = replace(segments, data=ops.take(labels, segments.data))
        index = latest[NEIGHBOR[self.kind]].index_select(0, segments.index)
        return self._replace(own=own, segments=replace(segments, index=index))


def _portions(values: Tensor) -> list[Tensor]:
    """Small enough for the CPU's cache. An accelerator does better with everything at once."""
    return list(values.split(COLORS_AT_ONCE)) if ops.on_cpu(values) else [values]


def look_up(tables: Sequence[Table], known: Sequence[Table], labels: Tensor) -> Iterator[Tensor]:
    """For each step, the known color that each of ours is, or -1.

    `labels` gives the known collection's index for each of our labels, or -1. The work follows
    the size of `tables`, and only the logarithm of the size of `known`.
    """
    latest: dict[Kind, Tensor] = {}
    for ours, theirs in zip(tables, known, strict=True):
        low = torch.searchsorted(theirs.keys, ours.keys)
        high = torch.searchsorted(theirs.keys, ours.keys, right=True)
        _, items, candidates = ops.ranges(low, high - low)
        signatures = ours.renamed(latest, labels).signatures()
        wrong = mismatches(signatures, items, theirs.signatures(), candidates)
        # At most one candidate of each item is right, so a sum picks it out.
        found = ops.scatter_sum((candidates + 1).scatter_(0, wrong, 0), items, len(ours.keys)) - 1
        latest[ours.kind] = found
        yield found
