"""Joining the vocabularies and counts of chunks, on the host."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring.colors import compress
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import NEIGHBOR, Kind, Recipe, Signatures, Table
from hwl_torch.engine.counting.vocabulary import compacted
from hwl_torch.support.progress import track

COLORS_AT_ONCE = 2**20


class Merger:
    """Takes the features of consecutive chunks, and gives those of the whole structure."""

    def __init__(self, structure: Structure, recipe: Recipe, backend: Backend) -> None:
        rows = max(len(structure.members), len(structure.memberships))
        self._counted, self._backend, self._num_rows = recipe.counted, backend, 0
        self._levels = [_SegmentPile(rows, rows) for _ in range(recipe.num_levels)]
        self._tables = [
            _TablePile(kind, rows, len(structure.members.index))
            for kind in recipe.kinds * recipe.num_levels
        ]

    def add(self, counts: Counts, tables: list[Table]) -> None:
        for level, columns in zip(self._levels, pairwise(counts.level_ptr), strict=True):
            level.add(counts.holders.slice(*columns), self._num_rows)
        for pile, table in zip(self._tables, tables, strict=True):
            pile.add(table)
        self._num_rows += counts.num_rows

    def finish(self, keep_tables: bool) -> tuple[Counts, list[Table]]:
        levels, tables = [], []
        latest: dict[Kind, list[Tensor]] = {}
        for _ in track(range(len(self._tables)), "Merging"):
            table, color = self._tables.pop(0).union(latest, self._backend)
            if keep_tables:
                tables.append(table)
            if table.kind == self._counted:
                holders = self._levels.pop(0).whole()
                levels.append(self._backend.arrays.join_rows(holders, color, len(table.keys)))
        level_ptr = list(accumulate(map(len, levels), initial=0))
        joined = _SegmentPile(level_ptr[-1], sum(len(level.index) for level in levels), np.int64)
        while levels:
            joined.add(levels.pop(0))
        return Counts(joined.whole(), self._num_rows, level_ptr), tables


class _Pile:
    """Tensors laid end to end as they arrive. Room that is never written takes no memory.

    Keeping the pieces and joining them later would take twice as much, since the allocator holds
    on to small blocks.
    """

    def __init__(self, capacity: int, dtype: type | None = None) -> None:
        self._capacity, self._dtype, self.bounds = capacity, dtype, [0]
        self._room = np.empty(0)

    def add(self, part: Tensor, shift: int = 0) -> None:
        values, start = part.numpy(), self.bounds[-1]
        if len(self.bounds) == 1:
            self._room = np.empty(self._capacity, self._dtype or values.dtype)
        place = self._room[start : start + len(values)]
        place[:] = values
        if shift:
            place += shift
        self.bounds.append(start + len(values))

    def whole(self) -> Tensor:
        return torch.from_numpy(self._room[: self.bounds[-1]])

    def parts(self) -> list[Tensor]:
        return [torch.from_numpy(self._room[start:stop]) for start, stop in pairwise(self.bounds)]


class _SegmentPile:
    def __init__(self, max_rows: int, max_entries: int, ptr_type: type = np.int32) -> None:
        self._ptr = _Pile(max_rows + 1, ptr_type)
        self._ptr.add(torch.from_numpy(np.zeros(1, np.int32)))
        self.index, self._data = _Pile(max_entries, np.int32), _Pile(max_entries, np.int32)

    def add(self, part: Segments, index_shift: int = 0) -> None:
        self._ptr.add(part.ptr[1:], self.index.bounds[-1])
        self.index.add(part.index, index_shift)
        if part.data is not None:
            self._data.add(part.data)

    def whole(self) -> Segments:
        data = self._data.whole() if len(self._data.bounds) > 1 else None
        return Segments(self._ptr.whole(), self.index.whole(), data)


class _TablePile:
    """One step's table from each chunk."""

    def __init__(self, kind: Kind, max_rows: int, max_entries: int) -> None:
        self._kind, self._is_start = kind, True
        self._keys, self._row, self._own = _Pile(max_rows), _Pile(max_rows), _Pile(max_rows)
        self._segments = _SegmentPile(max_rows, max_entries)

    def add(self, table: Table) -> None:
        self._keys.add(table.keys)
        self._row.add(table.row, self._own.bounds[-1])
        self._own.add(table.own)
        if table.segments is not None:
            self._is_start = False
            self._segments.add(table.segments)

    def union(self, latest: dict[Kind, list[Tensor]], backend: Backend) -> tuple[Table, Tensor]:
        """The distinct colors, and each chunk's colors among them, end to end.

        `latest` has the latter for the earlier steps, chunk by chunk, and gains this step's.
        """
        own, segments = self._own.whole(), None
        if not self._is_start:
            for pile, kind in (self._own, self._kind), (self._segments.index, NEIGHBOR[self._kind]):
                for part, names in zip(pile.parts(), latest.get(kind, ()), strict=False):
                    part.numpy()[:] = backend.arrays.take(names, part).numpy()
            segments = self._segments.whole()
        total = self._keys.bounds[-1]
        color = np.empty(total, np.int32)
        latest[self._kind] = list(map(torch.from_numpy, np.split(color, self._keys.bounds[1:-1])))

        keys, rows = _Pile(total), _Pile(total)
        for some_keys, some_rows, targets in self._key_ranges(latest[self._kind]):
            key, row = (torch.from_numpy(np.concatenate(parts)) for parts in (some_keys, some_rows))
            found, first = compress(key, Signatures(own, segments, row=row), backend)
            by_chunk = np.split(found.numpy(), np.cumsum(list(map(len, targets)))[:-1])
            for target, values in zip(targets, by_chunk, strict=True):
                np.add(values, keys.bounds[-1], out=target, casting="unsafe")
            keys.add(backend.arrays.take(key, first))
            rows.add(backend.arrays.take(row, first))
        table = Table(self._kind, keys.whole(), rows.whole(), own, segments)
        return compacted(table, backend.arrays), torch.from_numpy(color)

    def _key_ranges(self, colors: list[Tensor]) -> Iterator[tuple[tuple[np.ndarray, ...], ...]]:
        """Equal colors have equal keys, so each range of keys is merged alone, in little memory."""
        num_ranges = self._keys.bounds[-1] // COLORS_AT_ONCE + 1
        bounds = np.array([2**64 * i // num_ranges - 2**63 for i in range(num_ranges)])
        cuts = [np.searchsorted(part.numpy(), bounds[1:]) for part in self._keys.parts()]

        def by_range(parts: list[Tensor]) -> Iterator[tuple[np.ndarray, ...]]:
            return zip(*map(np.split, map(Tensor.numpy, parts), cuts), strict=True)

        return zip(*map(by_range, (self._keys.parts(), self._row.parts(), colors)), strict=True)
