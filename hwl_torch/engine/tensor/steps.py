"""The back end itself: the short steps, and the way to the longer ones."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from types import ModuleType

import torch
from torch import Tensor

from hwl_torch.engine import keys, ops
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.counts import Comparison, Counts, Term
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import (
    NEIGHBOR,
    WINDOW,
    Coloring,
    Kind,
    Names,
    Rule,
    Signatures,
    Start,
    Step,
    Table,
    Unmarked,
)
from hwl_torch.engine.structure import Structure
from hwl_torch.engine.tensor import compare, entries, lookup, marks, overlaps, tiles, top_k
from hwl_torch.engine.tensor import window as windows
from hwl_torch.support.extras import require


class TensorBackend(Backend):
    def costs(self, num_levels: int) -> tuple[int, int]:
        return 64 + 64 * min(num_levels, 2 * WINDOW) + 48 * num_levels, 96 + 8 * num_levels

    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
        return torch.empty(shape, dtype=dtype, device=device)

    def int32(self, values: Tensor) -> Tensor:
        return values.int()

    def take(self, values: Tensor, index: Tensor) -> Tensor:
        return values.index_select(0, index)

    def select(self, segments: Segments, rows: Tensor) -> Segments:
        return segments.select(rows).apply(lambda tensor: tensor.to(segments.index.dtype))

    def transpose(self, segments: Segments, num_columns: int) -> Segments:
        return segments.transpose(num_columns)

    def join_rows(self, segments: Segments, target: Tensor, num_rows: int) -> Segments:
        return segments.regrouped(ops.take(target, segments.owners()), num_rows).apply(Tensor.int)

    def members(
        self, vertex: Tensor, edge: Tensor, role: Tensor | None, shape: tuple[int, int]
    ) -> Segments:
        bits = shape[0].bit_length()
        pairs = edge << bits | vertex
        if role is None:
            pairs = ops.distinct(pairs, shape[1] << bits)
        else:
            distinct = ops.group(ops.group(pairs).color << 32 | role).first
            pairs, role = ops.take(pairs, distinct), ops.take(role, distinct)
        ptr = ops.offsets(ops.histogram(pairs >> bits, shape[1]))
        return Segments(ptr, pairs & (1 << bits) - 1, role)

    def keys(
        self,
        structure: Structure,
        label_keys: Tensor,
        rules: Sequence[Rule],
        before: Mapping[Kind, Tensor],
    ) -> Iterator[Step]:
        latest = dict(before)
        for kind, level, neighbors, start in rules:
            if start is None:
                seen = latest[NEIGHBOR[kind]]
                latest[kind] = self._next_keys(latest.get(kind), neighbors, seen, label_keys)
                yield Step(kind, level, latest[kind], neighbors)
            else:
                latest[kind], content = self._start_keys(start, neighbors, label_keys)
                yield Step(kind, level, latest[kind], start=content)

    def _start_keys(
        self, start: Start, neighbors: Segments, label_keys: Tensor
    ) -> tuple[Tensor, Tensor]:
        label, by_degree, salt = start
        degree = neighbors.ptr.diff() if by_degree else ops.zeros(len(neighbors), label_keys)
        if label is None:
            return keys.mix(degree + salt), degree
        return keys.combine(ops.take(label_keys, label), degree + salt), label << 32 | degree

    def _next_keys(
        self, own: Tensor | None, neighbors: Segments, seen: Tensor, role_keys: Tensor
    ) -> Tensor:
        gathered = ops.take(seen, neighbors.index)
        if neighbors.data is not None:
            # An odd factor loses no bits. "No role" has the key 0, so it changes nothing.
            gathered = gathered * ops.take(role_keys | 1, neighbors.data)
        multiset = self.segment_sums(gathered, neighbors.ptr)
        return keys.mix(multiset) if own is None else keys.combine(own, multiset)

    def content_keys(self, own: Tensor, segments: Segments) -> Tensor:
        content = segments.index if segments.data is None else segments.data << 32 | segments.index
        return keys.combine(own, self.segment_sums(keys.mix(content), segments.ptr))

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return ops.segment_sum(values, ptr)

    def add_at(self, totals: Tensor, index: Tensor, values: Tensor) -> Tensor:
        """Only integers are added this way, so the order cannot matter."""
        return totals.scatter_add_(0, index, values)

    def group(self, keys: Tensor, ordered: bool = True) -> ops.Groups:
        return ops.group(keys)

    def strays(self, groups: ops.Groups, signatures: Signatures) -> Tensor:
        return compare.strays(groups, signatures)

    def group_window(self, window: Sequence[Step], ordered: bool) -> list[ops.Groups]:
        return windows.group_window(window)

    def has_collision(self, window: Sequence[Coloring]) -> bool:
        return windows.has_collision(window)

    def count(self, levels: Sequence[ops.Groups], ptr: Tensor) -> Segments:
        shifts = list(accumulate((len(groups.first) for groups in levels), initial=0))
        column = ops.concatenate([groups.color for groups in levels], shifts[:-1])
        row = ops.owners(ptr, len(levels[0].color))
        holders = self._tally(column.view(len(levels), -1), row, (shifts[-1], len(ptr) - 1))
        return Segments(holders.ptr, holders.index.int(), holders.data_or_zeros().int())

    def hashed_columns(self, levels: Sequence[Tensor], width: int) -> Tensor:
        return torch.stack(list(levels), dim=1) % width

    def tally(self, columns: Tensor, ptr: Tensor, width: int) -> Segments:
        return self._tally(ops.owners(ptr, len(columns))[:, None], columns, (len(ptr) - 1, width))

    def _tally(self, major: Tensor, minor: Tensor, shape: tuple[int, int]) -> Segments:
        """For each major value, the minor values that it occurs with, and how often as data."""
        bits = shape[1].bit_length()
        cells = ops.sort((major << bits | minor).flatten(), shape[0] << bits)
        starts = ops.run_starts(cells)
        distinct = ops.take(cells, ops.nonzero(starts))
        times = self.add_at(
            torch.zeros_like(distinct), starts.cumsum(0) - 1, torch.ones_like(cells)
        )
        ptr = ops.offsets(ops.histogram(distinct >> bits, shape[0]))
        return Segments(ptr, distinct & (1 << bits) - 1, times)

    def colored(
        self, segments: Segments, rows: Tensor | None, seen: Tensor, narrow: bool
    ) -> Segments:
        chosen = segments if rows is None else segments.select(rows)
        colors = self.take(seen.int() if narrow else seen, chosen.index)
        result = Segments(chosen.ptr, colors, chosen.data)
        return result.apply(Tensor.int) if narrow else result

    def find(self, table: Table, known: Table, names: Names) -> Tensor:
        return lookup.find(table, known, names)

    def find_all(
        self, tables: Sequence[Table], known: Sequence[Table], labels: Tensor
    ) -> list[Tensor] | None:
        return lookup.find_all(tables, known, labels)

    def pair_columns(
        self, found: Sequence[Tensor], level_ptr: Sequence[int]
    ) -> tuple[Tensor, Tensor]:
        ours = ops.nonzero(torch.cat(list(found)) >= 0)
        return ours, ops.take(ops.concatenate(found, level_ptr[:-1]), ours)

    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        holders, level = counts.holders, entries.column_levels(counts)
        if columns is None:
            column, row, value = holders.owners(), holders.index, holders.data_or_zeros().long()
        else:
            level = level.index_select(0, columns)
            column, row, value = entries.column_entries(counts, columns)
        cell = (ops.take(level, column) * counts.num_rows).add_(row)
        shape = (counts.num_levels, counts.num_rows)
        value = value * value if match == "dot" else value
        return ops.scatter_sum(value, cell, shape[0] * shape[1]).view(shape)

    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        sums = by_level.to(self.device)
        weighted = (
            sums if set(weights) == {1} else sums.new_tensor(weights)[:, None] * sums
            for _, weights in terms
        )
        return tiles.total(terms, (part.sum(0) for part in weighted))

    def fill(self, comparison: Comparison, out: Tensor) -> None:
        # A matrix that may be on disk is better written in order.
        mirror = comparison.shared is None and (out.nbytes <= 2**32 or not out.is_cpu)
        parts = tiles.tiles(comparison, self.device, self.budget, self.add_at, upper=mirror)
        tiles.fill(out, parts, mirror)

    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        parts = tiles.tiles(comparison, self.device, self.budget, self.add_at)
        return top_k.top_k(parts, comparison.x.num_rows, k, own_offset, self.device)

    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        return marks.follow_marks(plain, kind, items, self.budget)

    def overlaps(self, own: Segments, other: Segments, hub_size: int) -> Tensor:
        return overlaps.overlaps(own, other, hub_size, self.budget)


class ScatterBackend(TensorBackend):
    """The same, with its sums through the package torch-scatter."""

    @staticmethod
    def package() -> ModuleType:
        return require("torch_scatter", "scatter", "backend='torch_scatter'")

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return self.package().segment_sum_csr(values, ptr)

    def add_at(self, totals: Tensor, index: Tensor, values: Tensor) -> Tensor:
        return self.package().scatter_sum(values, index, dim=0, out=totals)
