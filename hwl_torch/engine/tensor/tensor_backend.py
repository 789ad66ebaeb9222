"""The tensor back end: the short steps, and the way to the longer ones."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import ClassVar

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison, Counts, level_ptr_of
from hwl_torch.engine.contract.messages import (
    WINDOW,
    Coloring,
    Finder,
    Kind,
    Rule,
    Signatures,
    Step,
    Table,
    Unmarked,
    Walk,
)
from hwl_torch.engine.contract.pairs import Pairs
from hwl_torch.engine.tensor import (
    above,
    compare,
    entries,
    lookup,
    marks,
    overlaps,
    tiles,
    top_k,
    walks,
)
from hwl_torch.engine.tensor import window as windows
from hwl_torch.engine.tensor.arrays import ScatterArrays, TensorArrays
from hwl_torch.support.memory import has_room

_MANY_ITEMS = 2**17  # from here, mixing each degree once is worth a wait
_TRANSPOSE_BYTES = 32  # for each count


class TensorBackend(Backend):
    arrays: ClassVar[TensorArrays] = TensorArrays()

    def costs(self, num_levels: int) -> tuple[int, int]:
        return 64 + 64 * min(num_levels, 2 * WINDOW) + 48 * num_levels, 96 + 8 * num_levels

    def keys(
        self,
        structure: Structure,
        label_keys: Tensor,
        rules: Sequence[Rule],
        before: Mapping[Kind, Tensor],
    ) -> Iterator[Step]:
        latest, padded = dict(before), cache(_padded)
        first_steps = self._start_steps([rule for rule in rules if rule.start], label_keys)
        for rule in rules:
            if rule.start is None:
                found = self._next_keys(rule, padded(rule.neighbors), latest, label_keys)
                step = Step(rule.kind, rule.level, found, rule.neighbors, rule.sees)
            else:
                step = first_steps.pop(0)
            latest[rule.kind] = step.keys
            yield step

    def _start_steps(self, rules: Sequence[Rule], label_keys: Tensor) -> list[Step]:
        """They depend on no other step, so their keys are mixed together."""
        if not rules:
            return []
        unmixed, contents, places = zip(*(self._start(r, label_keys) for r in rules), strict=True)
        mixed = ops.cut(keys.mix(torch.cat(unmixed)), [len(part) for part in unmixed])
        return [
            Step(rule.kind, rule.level, found if at is None else ops.take(found, at), start=content)
            for rule, found, content, at in zip(rules, mixed, contents, places, strict=True)
        ]

    def _start(self, rule: Rule, label_keys: Tensor) -> tuple[Tensor, Tensor, Tensor | None]:
        """What is mixed into the keys, pair(label, degree), and which key each item has.

        The last is None where there is a key for each.
        """
        assert rule.start is not None
        (label, by_degree, salt), neighbors = rule.start, rule.neighbors
        degree = neighbors.ptr.diff() if by_degree else ops.zeros(len(neighbors), label_keys)
        if label is not None:
            unmixed = keys.joined(ops.take(label_keys, label), degree + salt)
            return unmixed, ops.pair(label, degree), None
        if len(degree) >= _MANY_ITEMS and (largest := ops.largest(degree)) < len(degree):
            return ops.arange(largest + 1, degree) + salt, degree, degree
        return degree + salt, degree, None

    def _next_keys(
        self, rule: Rule, padded: Segments, latest: Mapping[Kind, Tensor], role_keys: Tensor
    ) -> Tensor:
        if len(rule.neighbors.index) == 0:
            multiset = ops.zeros(len(padded), role_keys)
        else:
            gathered = ops.take(latest[rule.sees], padded.index)
            if padded.data is not None:
                # An odd factor loses no bits. "No role" has the key 0, so it changes nothing.
                gathered = gathered * ops.take(role_keys | 1, padded.data)
            multiset = self.arrays.padded_sums(gathered, padded.ptr)
        if rule.kind not in latest:
            return keys.mix(multiset)
        combine = keys.combine if rule.is_stored else keys.combine_lightly
        return combine(latest[rule.kind], multiset)

    def content_keys(self, own: Tensor, segments: Segments) -> Tensor:
        content = (
            segments.index if segments.data is None else ops.pair(segments.data, segments.index)
        )
        return keys.combine(own, self.arrays.segment_sums(keys.mix(content), segments.ptr))

    def strays(self, groups: ops.Groups, signatures: Signatures) -> Tensor:
        return compare.strays(groups, signatures)

    def group_window(self, window: Sequence[Step], ordered: bool) -> list[ops.Groups]:
        return windows.group_window(window)

    def has_collision(self, window: Sequence[Coloring]) -> bool:
        return windows.has_collision(window)

    def count(self, levels: Sequence[ops.Groups], ptr: Tensor) -> Segments:
        row, column, shape = _cells(levels, ptr)
        return self._tally(column, row, (shape[1], shape[0]), minor_ascends=True)

    def count_by_row(self, levels: Sequence[ops.Groups], ptr: Tensor) -> Segments:
        return self._tally(*_cells(levels, ptr))

    def by_row(self, counts: Counts) -> Segments | None:
        holders = counts.holders
        sizes = len(holders), len(holders.index)
        if max(sizes) > ops.MAX_ELEMENTS or not has_room(_TRANSPOSE_BYTES * sizes[1], self.device):
            return None
        return self.arrays.transpose(holders, counts.num_rows).apply(Tensor.int)

    def hashed_rows(
        self, levels: Sequence[Tensor], width: int, ptr: Tensor, tally: bool
    ) -> Segments:
        columns = torch.stack(list(levels), dim=1) % width
        if not tally:
            return Segments(ptr * len(levels), columns.flatten())
        rows = ops.owners(ptr, len(columns), dtype=torch.int32)[:, None]
        return self._tally(rows, columns.int(), (len(ptr) - 1, width)).apply(Tensor.long)

    def _tally(
        self, major: Tensor, minor: Tensor, shape: tuple[int, int], minor_ascends: bool = False
    ) -> Segments:
        """For each major value, the minor values that it occurs with, and how often as data.

        `minor_ascends` says that those of each major value come in order.
        """
        bits = shape[1].bit_length()
        if (shape[0] + 1) << bits <= ops.MAX_ELEMENTS:
            cells = torch.add(minor, major, alpha=1 << bits).flatten().sort().values
            distinct, which = torch.unique_consecutive(cells, return_inverse=True)
            ptr, index = ops.bounds(distinct, shape[0], bits), distinct & (1 << bits) - 1
        else:  # two narrow sorts move fewer bytes than one of 64 bits
            major = major.short() if shape[0] < 2**15 - 1 else major
            major, minor = (each.flatten() for each in torch.broadcast_tensors(major, minor))
            if not minor_ascends:
                minor, order = ops.stable_sort(minor)
                major = ops.pick(major, order)
            major, order = ops.stable_sort(major)
            minor = ops.pick(minor, order)
            is_new = ops.run_starts(major) | ops.run_starts(minor)
            start = ops.nonzero(is_new)
            is_new[:1] = False
            which, index = is_new.cumsum(0), ops.pick(minor, start)
            ptr = torch.searchsorted(start, ops.bounds(major, shape[0]))
        times = torch.zeros_like(index, dtype=torch.int32)
        ones = times.new_ones(1).expand(len(which))
        return Segments(ptr, index, self.arrays.add_at(times, which, ones))

    def finder(self, known: Sequence[Table]) -> Finder:
        return lookup.finder(known, self.budget)

    def pair_columns(self, found: Sequence[Tensor], shifts: Sequence[int]) -> tuple[Tensor, Tensor]:
        ours = ops.nonzero(torch.cat(list(found)) >= 0)
        return ours, ops.take(ops.concatenate(found, shifts), ours)

    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        holders, level = counts.holders, counts.column_levels
        if columns is None:
            column = ops.owners(holders.ptr, len(holders.index), dtype=ops.index_type(len(level)))
            row, value = holders.index, holders.data_or_zeros().long()
        else:
            level = level.index_select(0, columns)
            column, row, value = entries.column_entries(counts, columns)
        cell = torch.add(row, ops.take(level, column), alpha=counts.num_rows)
        shape = (counts.num_levels, counts.num_rows)
        value = value * value if match == "dot" else value
        return ops.scatter_sum(value, cell, shape[0] * shape[1]).view(shape)

    def fill(self, comparison: Comparison, out: Tensor) -> None:
        # A matrix that may be on disk is better written in order.
        mirror = comparison.shared is None and (out.nbytes <= 2**32 or not out.is_cpu)
        parts = tiles.tiles(comparison, self.device, self.budget, self.arrays.add_at, mirror, out)
        tiles.fill(out, parts, mirror)

    def matrix(self, comparison: Comparison, dtype: torch.dtype) -> Tensor:
        shape = comparison.x.num_rows, comparison.y.num_rows
        if dtype != torch.float64 or not 0 < shape[0] * shape[1] <= tiles.most_cells(self.budget):
            return super().matrix(comparison, dtype)
        mirror = comparison.shared is None
        parts = tiles.tiles(comparison, self.device, self.budget, self.arrays.add_at, mirror)
        if (first := next(parts)).values.shape == shape:  # one tile, which needs no copy
            return first.values
        out = self.arrays.empty(shape, dtype, self.device)
        tiles.fill(out, chain([first], parts), mirror)
        return out

    def product(self, comparison: Comparison, vectors: Tensor) -> Tensor:
        total = vectors.new_zeros(comparison.x.num_rows, vectors.shape[1])
        is_symmetric, add_at = comparison.shared is None, self.arrays.add_at
        for tile in tiles.tiles(comparison, self.device, self.budget, add_at, is_symmetric):
            rows, columns, values = tile.rows, tile.columns, tile.values.to(vectors.dtype)
            total[rows].addmm_(values, vectors[columns])
            beyond = max(rows.stop, columns.start)
            if is_symmetric and beyond < columns.stop:
                mirrored = values[:, beyond - columns.start :].T
                total[beyond : columns.stop].addmm_(mirrored, vectors[rows])
        return total

    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        parts = tiles.tiles(comparison, self.device, self.budget, self.arrays.add_at)
        return top_k.top_k(parts, comparison.x.num_rows, k, own_offset, self.device)

    def pairs(self, comparison: Comparison, threshold: float) -> Iterator[Pairs]:
        return above.pairs(comparison, threshold, self.device, self.budget, self.arrays.add_at)

    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        return marks.follow_marks(plain, kind, items, self.budget)

    def overlaps(
        self, own: Segments, other: Segments, ptr: Tensor, hub_size: int, out: Tensor
    ) -> None:
        out.copy_(overlaps.overlaps(own, other, hub_size, self.budget))

    def return_probabilities(self, walk: Walk, starts: range) -> tuple[Tensor, int]:
        return walks.return_probabilities(walk, starts, self.budget)


def _padded(segments: Segments) -> Segments:
    """With an entry in front of the first, for `padded_sums`."""
    data = None if segments.data is None else pad(segments.data, (1, 0))
    index = ops.concatenate_as([segments.ptr[:1], segments.index], torch.int32)
    return Segments(segments.ptr, index, data)


def _cells(levels: Sequence[ops.Groups], ptr: Tensor) -> tuple[Tensor, Tensor, tuple[int, int]]:
    """The (n,) row and the (num_levels, n) columns of each item, and the shape of the counts."""
    shifts = level_ptr_of(levels)
    dtype = ops.index_type(shifts[-1])
    column = ops.concatenate([groups.color.to(dtype) for groups in levels], shifts[:-1])
    row = ops.owners(ptr, len(levels[0].color), dtype=torch.int32)
    return row, column.view(len(levels), -1), (len(ptr) - 1, shifts[-1])


class ScatterBackend(TensorBackend):
    arrays = ScatterArrays()
