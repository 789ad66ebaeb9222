"""Joining the vocabularies and counts of chunks, on the CPU."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.refine import NEIGHBOR, Kind
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.signatures import Signatures, compress
from hwl_torch.engine.vocabulary import COLORS_AT_ONCE, Table


class _Pile:
    """Tensors laid end to end as they arrive. Room that is never written takes no memory.

    Keeping the pieces and joining them later would take twice as much, since the allocator holds
    on to small blocks.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity, self.bounds = capacity, [0]
        self._room = np.empty(0)

    def add(self, part: Tensor, shift: int = 0) -> None:
        values, start = part.cpu().numpy(), self.bounds[-1]
        if len(self.bounds) == 1:
            self._room = np.empty(self._capacity, values.dtype)
        np.add(values, shift, out=self._room[start : start + len(values)])
        self.bounds.append(start + len(values))

    def whole(self) -> Tensor:
        return torch.from_numpy(self._room[: self.bounds[-1]])

    def parts(self) -> list[Tensor]:
        return [torch.from_numpy(self._room[start:stop]) for start, stop in pairwise(self.bounds)]


class SegmentPile:
    def __init__(self, max_rows: int, max_entries: int) -> None:
        self._ptr = _Pile(max_rows + 1)
        self._ptr.add(torch.zeros(1, dtype=torch.int32))
        self.index, self._data = _Pile(max_entries), _Pile(max_entries)

    def add(self, part: Segments, index_shift: int = 0) -> None:
        part = part.apply(Tensor.int)
        self._ptr.add(part.ptr[1:], self.index.bounds[-1])
        self.index.add(part.index, index_shift)
        if part.data is not None:
            self._data.add(part.data)

    def whole(self) -> Segments:
        data = self._data.whole() if len(self._data.bounds) > 1 else None
        return Segments(self._ptr.whole(), self.index.whole(), data)


class TablePile:
    """One step's table from each chunk."""

    def __init__(self, first: Table, max_rows: int, max_entries: int) -> None:
        self.kind = first.kind
        self._keys, self._row, self._own = _Pile(max_rows), _Pile(max_rows), _Pile(max_rows)
        self._segments = None if first.segments is None else SegmentPile(max_rows, max_entries)

    def add(self, table: Table) -> None:
        self._keys.add(table.keys)
        self._row.add(table.row, self._own.bounds[-1])
        self._own.add(table.own)
        if self._segments is not None and table.segments is not None:
            self._segments.add(table.segments)

    def _rename(self, own: list[Tensor] | None, seen: list[Tensor]) -> Segments:
        assert self._segments is not None
        for pile, names in ((self._own, own), (self._segments.index, seen)):
            for part, name in zip(pile.parts(), names or (), strict=names is not None):
                part.copy_(name.index_select(0, part))
        return self._segments.whole()

    def union(self, latest: dict[Kind, list[Tensor]]) -> tuple[Table, Tensor]:
        """The distinct colors, and each chunk's colors among them, end to end.

        `latest` has the latter for the earlier steps, chunk by chunk, and gains this step's.
        """
        own, segments = self._own.whole(), None
        if self._segments is not None:
            segments = self._rename(latest.get(self.kind), latest[NEIGHBOR[self.kind]])
        total = self._keys.bounds[-1]
        color = ops.empty((total,), torch.int32, own.device)
        latest[self.kind] = list(color.tensor_split(self._keys.bounds[1:-1]))

        # Equal colors have equal keys, so each range of keys is merged alone, within the cache.
        num_ranges = total // COLORS_AT_ONCE + 1
        bounds = torch.tensor([2**64 * i // num_ranges - 2**63 for i in range(num_ranges)])
        cuts = [torch.searchsorted(part, bounds[1:]).tolist() for part in self._keys.parts()]

        def by_range(tensors: list[Tensor]) -> Iterator[tuple[Tensor, ...]]:
            return zip(*map(Tensor.tensor_split, tensors, cuts), strict=True)

        keys, rows = _Pile(total), _Pile(total)
        columns = self._keys.parts(), self._row.parts(), latest[self.kind]
        for some_keys, some_rows, targets in zip(*map(by_range, columns), strict=True):
            key, row = torch.cat(some_keys), torch.cat(some_rows)
            found, first = compress(key, Signatures(own, segments, row=row))
            by_chunk = (found + keys.bounds[-1]).split(list(map(len, targets)))
            for target, values in zip(targets, by_chunk, strict=True):
                target.copy_(values)
            keys.add(key.index_select(0, first))
            rows.add(row.index_select(0, first))
        return Table(self.kind, keys.whole(), rows.whole(), own, segments).compact(), color
