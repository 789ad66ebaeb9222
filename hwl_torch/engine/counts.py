"""Sparse counts of colors: the feature matrix, which is never dense."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.signatures import Signatures, compress


class Entries(NamedTuple):
    """(column, row, value) triples, sorted by column and then by row."""

    column: Tensor
    row: Tensor
    value: Tensor

    def at(self, position: Tensor) -> Self:
        return type(self)(*(ops.take(part, position) for part in self))

    def to(self, device: torch.device) -> Self:
        return type(self)(*(part.to(device) for part in self))


def tally(major: Tensor, minor: Tensor, shape: tuple[int, int], backend: str = "torch") -> Segments:
    """For each major value, the minor values that it occurs with, and how often as data."""
    if shape[0] * shape[1] <= 2 * len(major):  # so few cells that they need no sort
        times = ops.histogram(minor.add(major, alpha=shape[1]), shape[0] * shape[1], backend)
        filled = ops.nonzero(times > 0)
        ptr = torch.searchsorted(filled, ops.arange(shape[0] + 1, filled) * shape[1])
        return Segments(ptr, filled % max(shape[1], 1), ops.take(times, filled))
    bits = shape[1].bit_length()
    cells = ops.sort((major << bits).bitwise_or_(minor), shape[0] << bits)
    starts = ops.run_starts(cells)
    distinct = ops.take(cells, ops.nonzero(starts))
    times = ops.histogram(starts.cumsum(0).sub_(1), len(distinct), backend)
    ptr = ops.offsets(ops.histogram(distinct >> bits, shape[0]))
    return Segments(ptr, distinct & (1 << bits) - 1, times)


@dataclass(eq=False)
class Counts:
    """A row for each hypergraph and a column for each color of each level, stored by column."""

    holders: Segments  # for each column, its rows, with the counts as data
    num_rows: int
    level_ptr: list[int]  # the columns of level i are level_ptr[i]:level_ptr[i + 1]
    # Vertices of each row that are alone in their color from level 1 on, and so have no column.
    # They count only in a row's similarity to itself. None where there is a vocabulary.
    lone: Tensor | None = None
    _self_similarity: dict[str, Tensor] = field(default_factory=dict)

    @classmethod
    def from_levels(cls, levels: Sequence[Segments], num_rows: int) -> Self:
        holders = Segments.concatenate(levels)
        return cls(holders, num_rows, list(accumulate(map(len, levels), initial=0)))

    @property
    def device(self) -> torch.device:
        return self.holders.ptr.device

    def to(self, device: torch.device) -> Self:
        holders = self.holders.apply(lambda tensor: tensor.to(device))
        lone = None if self.lone is None else self.lone.to(device)
        return type(self)(holders, self.num_rows, self.level_ptr, lone)

    def level_of(self, columns: Tensor) -> Tensor:
        bounds = torch.tensor(self.level_ptr[1:], device=self.device)
        return torch.searchsorted(bounds, columns, right=True)

    def entries(self, columns: Tensor) -> Entries:
        """The chosen columns, renumbered from 0."""
        _, column, position = ops.ranges_at(self.holders.ptr, columns)
        row, value = self.holders.index, self.holders.data_or_zeros()
        return Entries(column, ops.take(row, position), ops.take(value, position))

    def copies(self, at_most: int) -> ops.Groups | None:
        """The groups of equal rows, or None if there are more than `at_most` of them."""
        last = self.holders.slice(*self.level_ptr[-2:])
        # The colors of the last level imply all the others.
        column_keys = hashing.mix(ops.arange(len(last), last.ptr))
        entry_keys = ops.take(column_keys, last.owners()) * last.data_or_zeros()
        keys = ops.scatter_sum(entry_keys, last.index, self.num_rows)
        own = None
        if self.lone is not None:  # a row with a color of its own has no copy
            own = (ops.arange(self.num_rows, keys) + 1) * (self.lone > 0)
            keys = hashing.combine(own, keys)
        if len(ops.group(keys).first) > at_most:
            return None
        return compress(keys, Signatures(own, last.transpose(self.num_rows)))

    def only(self, rows: Tensor) -> tuple[Self, Tensor]:
        """The given distinct rows in ascending order, and where each of them is then."""
        chosen = ops.histogram(rows, self.num_rows)
        is_kept = ops.take(chosen, self.holders.index)
        ptr = ops.take(ops.offsets(is_kept), self.holders.ptr)
        kept = self.holders.rearranged(ptr, ops.nonzero(is_kept > 0))
        new = ops.offsets(chosen)
        holders = replace(kept, index=ops.take(new, kept.index))
        lone = None if self.lone is None else ops.take(self.lone, ops.nonzero(chosen > 0))
        return type(self)(holders, len(rows), self.level_ptr, lone), ops.take(new, rows)

    def self_similarity(self, match: str, keep: Tensor | None = None) -> Tensor:
        """(num_levels, num_rows): each row against itself, over all columns or a mask of them."""
        if keep is None and match in self._self_similarity:
            return self._self_similarity[match]
        row, value = self.holders.index, self.holders.data_or_zeros()
        if keep is not None:
            value = value * ops.take(keep, self.holders.owners())
        bounds = ops.take(self.holders.ptr, torch.tensor(self.level_ptr, device=self.device))
        sums = []
        for start, stop in pairwise(bounds.tolist()):
            part = value[start:stop].long()
            part = part * part if match == "dot" else part
            sums.append(ops.scatter_sum(part, row[start:stop], self.num_rows))
        if self.lone is not None and keep is None:
            sums[1:] = [part + self.lone for part in sums[1:]]
        result = torch.stack(sums)
        if keep is None:
            self._self_similarity[match] = result
        return result
