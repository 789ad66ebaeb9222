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
from hwl_torch.engine.signatures import Signatures, compress, mismatches

_COLORS_AT_ONCE = 2**17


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

    def slice(self, start: int, stop: int) -> Self:
        segments = None if self.segments is None else self.segments.slice(start, stop)
        return type(self)(self.kind, self.keys[start:stop], self.own[start:stop], segments)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        pieces = [part.segments for part in parts if part.segments is not None]
        segments = Segments.concatenate(pieces).apply(Tensor.int) if pieces else None
        keys, own = (
            ops.concatenate([p.keys for p in parts]),
            ops.concatenate([p.own for p in parts]),
        )
        return cls(parts[0].kind, keys, own, segments)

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
        a, b = (
            Signatures(table.own, table.segments)
            for table in (ours.renamed(latest, labels), theirs)
        )
        wrong = mismatches(a, items, b, candidates)
        # At most one candidate of each item is right, so a sum picks it out.
        found = ops.scatter_sum((candidates + 1).scatter_(0, wrong, 0), items, len(ours.keys)) - 1
        latest[ours.kind] = found
        yield found


def merge(parts: list[list[Table]]) -> Iterator[tuple[Table, list[Tensor]]]:
    """For each step, the union of the parts' colors, and each part's colors in that union.

    The parts share a label table. Their tables are taken out as they are used, to free them.
    """
    latest: list[dict[Kind, Tensor]] = [{} for _ in parts]
    while parts[0]:
        table, colors = _union(
            [part.pop(0).renamed(names) for part, names in zip(parts, latest, strict=True)]
        )
        for names, color in zip(latest, colors, strict=True):
            names[table.kind] = color
        yield table, colors


def _union(tables: list[Table]) -> tuple[Table, list[Tensor]]:
    """Equal colors have equal keys, so each range of keys is merged alone, within the cache."""
    num_ranges = sum(len(table.keys) for table in tables) // _COLORS_AT_ONCE + 1
    bounds = torch.tensor([2**64 * i // num_ranges - 2**63 for i in range(num_ranges)])
    cuts = [[*torch.searchsorted(t.keys, bounds).tolist(), len(t.keys)] for t in tables]
    colors = [torch.empty(len(table.keys), dtype=torch.int32) for table in tables]
    merged, num_merged = [], 0
    for i in range(num_ranges):
        pieces = [t.slice(cut[i], cut[i + 1]) for t, cut in zip(tables, cuts, strict=True)]
        kind, keys, own, segments = Table.concatenate(pieces)
        signatures = Signatures(own, segments)
        color, first = compress(keys, signatures)
        by_piece = (color + num_merged).split([len(piece.keys) for piece in pieces])
        for target, cut, values in zip(colors, cuts, by_piece, strict=True):
            target[cut[i] : cut[i + 1]] = values
        merged.append(Table.of(kind, keys, signatures, first))
        num_merged += len(first)
    tables.clear()
    return Table.concatenate(merged), colors
