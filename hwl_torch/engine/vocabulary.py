"""The colors of a collection, kept so that other collections can be matched against them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.colors import Coloring
from hwl_torch.engine.refine import NEIGHBOR, Kind
from hwl_torch.engine.segments import Segments, starts
from hwl_torch.engine.signatures import Signatures, compress, mismatches


class Table(NamedTuple):
    """The colors of one step, each defined by colors of the steps before it."""

    kind: Kind
    keys: Tensor  # (num_colors,) sorted; a collision repeats a key
    own: Tensor  # (num_colors,) the previous color; at the start, label << 32 | degree
    segments: Segments | None  # the neighbors' colors and roles; None at the start

    @classmethod
    def of(cls, kind: Kind, keys: Tensor, signatures: Signatures, first: Tensor) -> Self:
        assert signatures.own is not None
        own, segments = ops.take(signatures.own, first), signatures.multisets(first)
        if segments is not None:  # colors and positions fit in half the space
            own, segments = own.int(), segments.apply(Tensor.int)
        return cls(kind, ops.take(keys, first), own, segments)

    @classmethod
    def from_coloring(cls, coloring: Coloring) -> Self:
        step = coloring.step
        return cls.of(step.kind, step.keys, coloring.signatures, coloring.groups.first)

    def to(self, device: torch.device) -> Self:
        segments = self.segments
        segments = None if segments is None else segments.apply(lambda t: t.to(device))
        return type(self)(self.kind, self.keys.to(device), self.own.to(device), segments)

    def translated(self, latest: dict[Kind, Tensor], labels: Tensor | None = None) -> Signatures:
        """The signatures in another numbering, given that of the earlier steps and the labels."""
        own, segments = self.own.long(), self.segments
        if segments is None:
            if labels is not None:
                own = ops.take(labels, own >> 32) << 32 | own & 2**32 - 1
            return Signatures(own)
        if self.kind in latest:
            own = ops.take(latest[self.kind], own)
        if labels is not None and segments.data is not None:
            segments = replace(segments, data=ops.take(labels, segments.data))
        return Signatures(own, segments, latest[NEIGHBOR[self.kind]])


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
        theirs_signatures = Signatures(theirs.own, theirs.segments)
        wrong = mismatches(ours.translated(latest, labels), items, theirs_signatures, candidates)
        # At most one candidate of each item is right, so a sum picks it out.
        found = ops.scatter_sum((candidates + 1).scatter_(0, wrong, 0), items, len(ours.keys)) - 1
        latest[ours.kind] = found
        yield found


def merge(parts: list[list[Table]]) -> Iterator[tuple[Table, Tensor]]:
    """For each step, the union of the parts' colors, and the new color of each old one.

    The parts share a label table. Their tables are taken out as they are used, to free them.
    """
    latest: dict[Kind, Tensor] = {}
    shifts: dict[Kind, list[int]] = {}
    while parts[0]:
        joined = _concatenate([part.pop(0) for part in parts], shifts)
        signatures = joined.translated(latest)
        latest[joined.kind], first = compress(joined.keys, signatures)
        table = Table.of(joined.kind, joined.keys, signatures, first)
        del joined, signatures, first
        yield table, latest[table.kind]


def _concatenate(tables: list[Table], shifts: dict[Kind, list[int]]) -> Table:
    """One step of all the parts. `shifts` tracks where each part's latest colors begin."""
    kind = tables[0].kind
    own_shifts = shifts.get(kind, [0] * len(tables))
    own = torch.cat([table.own + shift for table, shift in zip(tables, own_shifts, strict=True)])
    pieces = [table.segments for table in tables if table.segments is not None]
    segments = Segments.concatenate(pieces, shifts[NEIGHBOR[kind]]) if pieces else None
    shifts[kind] = starts([len(table.keys) for table in tables])
    return Table(kind, torch.cat([table.keys for table in tables]), own, segments)
