"""Sparse counts of colors: the feature matrix, which is never dense."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments


class Entries(NamedTuple):
    """(column, row, value) triples, sorted by column and then by row."""

    column: Tensor
    row: Tensor
    value: Tensor

    def at(self, position: Tensor) -> Self:
        return type(self)(*(ops.take(part, position) for part in self))

    def to(self, device: torch.device) -> Self:
        return type(self)(*(part.to(device) for part in self))


def tally(major: Tensor, minor: Tensor, backend: str = "torch") -> tuple[Tensor, Tensor, Tensor]:
    """The distinct pairs of a sorted list of pairs, and how often each occurs."""
    starts = ops.run_starts(major << 32 | minor)
    first = ops.nonzero(starts)
    times = ops.histogram(starts.cumsum(0).sub_(1), len(first), backend)
    return ops.take(major, first), ops.take(minor, first), times


def count_colors(groups: ops.Groups, owner: Tensor, backend: str = "torch") -> Segments:
    """For each color, the hypergraphs that hold it and how often."""
    color, row = ops.take(groups.color, groups.order), ops.take(owner, groups.order)
    color, row, times = tally(color, row, backend)
    return Segments(ops.offsets(ops.histogram(color, len(groups.first))), row, times)


@dataclass(eq=False)
class Counts:
    """A row for each hypergraph and a column for each color of each level, stored by column."""

    holders: Segments  # for each column, its rows, with the counts as data
    num_rows: int
    level_ptr: list[int]  # the columns of level i are level_ptr[i]:level_ptr[i + 1]
    _self_similarity: dict[str, Tensor] = field(default_factory=dict)

    @classmethod
    def from_levels(cls, levels: Sequence[Segments], num_rows: int) -> Self:
        holders = Segments.concatenate(levels, [0] * len(levels))
        return cls(holders, num_rows, list(accumulate(map(len, levels), initial=0)))

    @property
    def device(self) -> torch.device:
        return self.holders.ptr.device

    def to(self, device: torch.device) -> Self:
        holders = self.holders.apply(lambda tensor: tensor.to(device))
        return type(self)(holders, self.num_rows, self.level_ptr)

    def level_of(self, columns: Tensor) -> Tensor:
        bounds = torch.tensor(self.level_ptr[1:], device=self.device)
        return torch.searchsorted(bounds, columns, right=True)

    def entries(self, columns: Tensor) -> Entries:
        """The chosen columns, renumbered from 0."""
        _, column, position = ops.ranges_at(self.holders.ptr, columns)
        row, value = self.holders.index, self.holders.data_or_zeros()
        return Entries(column, ops.take(row, position), ops.take(value, position))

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
        result = torch.stack(sums)
        if keep is None:
            self._self_similarity[match] = result
        return result
