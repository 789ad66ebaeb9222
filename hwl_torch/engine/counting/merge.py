"""Joining the vocabularies and counts of chunks, on the device of a back end."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring.colors import compress
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import NEIGHBOR, Kind, Recipe, Signatures, Table
from hwl_torch.engine.counting.vocabulary import compacted
from hwl_torch.support.progress import track

COLORS_AT_ONCE = 2**20  # on the host, where it is best to stay in the cache
_COLOR_BYTES = 512  # of scratch space on a device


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
        joined = _SegmentPile(level_ptr[-1], sum(len(level.index) for level in levels), torch.int64)
        while levels:
            joined.add(levels.pop(0))
        return Counts(joined.whole(), self._num_rows, level_ptr), tables


class _Pile:
    """Tensors of one device, laid end to end as they arrive.

    On the host they are written into room for all, of which the unwritten part takes no memory.
    Joining them later would take twice as much, since the allocator holds on to small blocks. A
    device pays for all that it reserves, so there they are joined later.
    """

    def __init__(self, capacity: int, dtype: torch.dtype | None = None) -> None:
        self._capacity, self._dtype, self.bounds = capacity, dtype, [0]
        self._pieces: list[Tensor] = []

    def add(self, part: Tensor, shift: int = 0) -> None:
        start, dtype = self.bounds[-1], self._dtype or part.dtype
        self.bounds.append(start + len(part))
        if not part.is_cpu:
            self._pieces.append(part.to(dtype) + shift)  # a copy, which lets the chunk go
            return
        if not self._pieces:
            self._pieces = [part.new_empty(self._capacity, dtype=dtype)]
        place = self._pieces[0].numpy()[start : self.bounds[-1]]  # torch would wake its threads
        place[:] = part.numpy()
        if shift:
            place += shift

    def whole(self) -> Tensor:
        if len(self._pieces) > 1:
            self._pieces = [torch.cat(self._pieces)]
        return self._pieces[0][: self.bounds[-1]]

    def parts(self) -> list[Tensor]:
        whole = self.whole()
        return [whole[start:stop] for start, stop in pairwise(self.bounds)]


class _SegmentPile:
    def __init__(
        self, max_rows: int, max_entries: int, ptr_type: torch.dtype = torch.int32
    ) -> None:
        self._ptr = _Pile(max_rows + 1, ptr_type)
        self.index, self._data = _Pile(max_entries, torch.int32), _Pile(max_entries, torch.int32)

    def add(self, part: Segments, index_shift: int = 0) -> None:
        is_first = len(self._ptr.bounds) == 1
        self._ptr.add(part.ptr if is_first else part.ptr[1:], self.index.bounds[-1])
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
        own, segments, take = self._own.whole(), None, backend.arrays.take
        if not self._is_start:
            for pile, kind in (self._own, self._kind), (self._segments.index, NEIGHBOR[self._kind]):
                for part, names in zip(pile.parts(), latest.get(kind, ()), strict=False):
                    _write(part, take(names, part))
            segments = self._segments.whole()
        total = self._keys.bounds[-1]
        color = backend.arrays.empty((total,), torch.int32, own.device)
        latest[self._kind] = [color[start:stop] for start, stop in pairwise(self._keys.bounds)]

        at_once = COLORS_AT_ONCE if own.is_cpu else max(backend.budget // _COLOR_BYTES, 1)
        keys, rows = _Pile(total), _Pile(total)
        for some_keys, some_rows, targets in self._key_ranges(latest[self._kind], at_once):
            key, row = _joined(some_keys), _joined(some_rows)
            found, first = compress(key, Signatures(own, segments, row=row), backend)
            by_chunk = ops.cut(found, list(map(len, targets)))
            for target, values in zip(targets, by_chunk, strict=True):
                _write(target, values, keys.bounds[-1])
            keys.add(take(key, first))
            rows.add(take(row, first))
        table = Table(self._kind, keys.whole(), rows.whole(), own, segments)
        return compacted(table, backend.arrays), color

    def _key_ranges(
        self, colors: list[Tensor], at_once: int
    ) -> Iterator[tuple[tuple[Tensor, ...], ...]]:
        """Equal colors have equal keys, so each range of keys is merged alone, in little memory."""
        num_ranges, parts = self._keys.bounds[-1] // at_once + 1, self._keys.parts()
        limits = parts[0].new_tensor([2**64 * i // num_ranges - 2**63 for i in range(num_ranges)])
        starts = torch.stack([torch.searchsorted(part, limits) for part in parts]).tolist()

        def by_range(chunks: list[Tensor]) -> Iterator[tuple[Tensor, ...]]:
            cuts = zip(chunks, starts, strict=True)
            pieces = ([part[a:b] for a, b in pairwise([*at, len(part)])] for part, at in cuts)
            return zip(*pieces, strict=True)

        return zip(*map(by_range, (parts, self._row.parts(), colors)), strict=True)


def _joined(parts: Sequence[Tensor]) -> Tensor:
    if parts[0].is_cpu:
        return torch.from_numpy(np.concatenate([part.numpy() for part in parts]))
    return torch.cat(list(parts))


def _write(target: Tensor, values: Tensor, shift: int = 0) -> None:
    if target.is_cpu:
        np.add(values.numpy(), shift, out=target.numpy(), casting="unsafe")
    else:
        target.copy_(values + shift if shift else values)
