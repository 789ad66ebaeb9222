"""The tensor back end: the short steps, and the way to the longer ones."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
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
from hwl_torch.engine.tensor import compare, entries, lookup, marks, overlaps, tiles, top_k, walks
from hwl_torch.engine.tensor import window as windows
from hwl_torch.engine.tensor.arrays import ScatterArrays, TensorArrays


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
        unmixed, contents = zip(*(self._start(rule, label_keys) for rule in rules), strict=True)
        mixed = ops.cut(keys.mix(torch.cat(unmixed)), [len(part) for part in unmixed])
        parts = zip(rules, mixed, contents, strict=True)
        return [Step(rule.kind, rule.level, found, start=content) for rule, found, content in parts]

    def _start(self, rule: Rule, label_keys: Tensor) -> tuple[Tensor, Tensor]:
        """What is mixed into each item's key, and pair(label, degree)."""
        assert rule.start is not None
        (label, by_degree, salt), neighbors = rule.start, rule.neighbors
        degree = neighbors.ptr.diff() if by_degree else ops.zeros(len(neighbors), label_keys)
        if label is None:
            return degree + salt, degree
        return keys.joined(ops.take(label_keys, label), degree + salt), ops.pair(label, degree)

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
        holders = self._tally(column, row, (shape[1], shape[0]))
        return Segments(holders.ptr, holders.index.int(), holders.data_or_zeros().int())

    def count_by_row(self, levels: Sequence[ops.Groups], ptr: Tensor) -> Segments:
        return self._tally(*_cells(levels, ptr)).apply(Tensor.long)

    def hashed_rows(
        self, levels: Sequence[Tensor], width: int, ptr: Tensor, tally: bool
    ) -> Segments:
        columns = torch.stack(list(levels), dim=1) % width
        if not tally:
            return Segments(ptr * len(levels), columns.flatten())
        rows = ops.owners(ptr, len(columns))[:, None]
        return self._tally(rows, columns, (len(ptr) - 1, width)).apply(Tensor.long)

    def _tally(self, major: Tensor, minor: Tensor, shape: tuple[int, int]) -> Segments:
        """For each major value, the minor values that it occurs with, and how often as data."""
        bits = shape[1].bit_length()
        cells = torch.add(minor, major, alpha=1 << bits).flatten()
        cells = ops.narrowed(cells, (shape[0] + 1) << bits).sort().values
        distinct, which = torch.unique_consecutive(cells, return_inverse=True)
        times = self.arrays.add_at(torch.zeros_like(distinct), which, torch.ones_like(cells))
        ptr = ops.bounds(distinct, shape[0], bits)
        return Segments(ptr, distinct & (1 << bits) - 1, times)

    def finder(self, known: Sequence[Table]) -> Finder:
        return lookup.finder(known, self.budget)

    def pair_columns(self, found: Sequence[Tensor], shifts: Sequence[int]) -> tuple[Tensor, Tensor]:
        ours = ops.nonzero(torch.cat(list(found)) >= 0)
        return ours, ops.take(ops.concatenate(found, shifts), ours)

    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        holders, level = counts.holders, counts.column_levels
        if columns is None:
            column, row, value = holders.owners(), holders.index, holders.data_or_zeros().long()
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
        parts = tiles.tiles(comparison, self.device, self.budget, self.arrays.add_at, upper=mirror)
        tiles.fill(out, parts, mirror)

    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        parts = tiles.tiles(comparison, self.device, self.budget, self.arrays.add_at)
        return top_k.top_k(parts, comparison.x.num_rows, k, own_offset, self.device)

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
    return Segments(segments.ptr, pad(segments.index, (1, 0)), data)


def _cells(levels: Sequence[ops.Groups], ptr: Tensor) -> tuple[Tensor, Tensor, tuple[int, int]]:
    """The (n,) row and the (num_levels, n) columns of each item, and the shape of the counts."""
    shifts = level_ptr_of(levels)
    column = ops.concatenate([groups.color for groups in levels], shifts[:-1])
    row = ops.owners(ptr, len(levels[0].color))
    return row, column.view(len(levels), -1), (len(ptr) - 1, shifts[-1])


class ScatterBackend(TensorBackend):
    arrays = ScatterArrays()
