"""Sparse counts of colors, and two sets of them that are ready to be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments

NO_NEIGHBOR = 2**62  # the index, with the value -inf, where a row has fewer than k


@dataclass(eq=False)
class Counts:
    """A row for each hypergraph and a column for each color of each level, stored by column."""

    holders: Segments  # for each column, its rows, with the counts as data; both int32
    num_rows: int
    level_ptr: list[int]  # the columns of level i are level_ptr[i]:level_ptr[i + 1]

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """What is derived from the counts, so that a query need not derive it again."""
        return {}

    @property
    def device(self) -> torch.device:
        return self.holders.ptr.device

    @property
    def num_levels(self) -> int:
        return len(self.level_ptr) - 1

    @cached_property
    def column_levels(self) -> Tensor:
        """(num_columns,): the level of each."""
        dtype = torch.int16 if self.num_levels < 2**15 else torch.int32
        bounds = enumerate(pairwise(self.level_ptr))
        return torch.cat(
            [self.holders.ptr.new_full((b - a,), i, dtype=dtype) for i, (a, b) in bounds]
        )

    def of_rows(self, rows: Tensor) -> Self:
        """With these rows, which ascend, and with all the columns."""
        ptr, row, times = self.holders.tensors()
        number = row.new_full((self.num_rows,), -1)
        row = ops.pick(number.scatter_(0, rows, ops.arange(len(rows), rows, row.dtype)), row)
        kept = ops.nonzero(row >= 0)
        ptr = torch.searchsorted(kept, ptr.long())
        holders = Segments(ptr, ops.pick(row, kept), ops.pick(times, kept))
        return type(self)(holders, len(rows), self.level_ptr)

    def to(self, device: torch.device) -> Self:
        holders = self.holders.apply(lambda tensor: tensor.to(device))
        return type(self)(holders, self.num_rows, self.level_ptr)


def level_ptr_of(levels: Sequence[Groups]) -> list[int]:
    """With a column for each color: where each level's columns begin, and the last ends."""
    return list(accumulate((groups.first.numel() for groups in levels), initial=0))


class Term(NamedTuple):
    """The kernel is a sum of scale * (an integer kernel with these level weights)."""

    scale: float
    weights: tuple[int, ...]


@lru_cache(maxsize=16)
def terms_of(level_weights: tuple[float, ...]) -> tuple[Term, ...]:
    # Sums of integers are exact in any order, so no tiling, thread or device can change a bit.
    if all(weight == int(weight) <= 2**10 for weight in level_weights):
        return (Term(1.0, tuple(map(int, level_weights))),)
    scales = sorted(set(level_weights) - {0})
    return tuple(Term(scale, tuple(int(w == scale) for w in level_weights)) for scale in scales)


class Comparison(NamedTuple):
    """All that a back end needs for the (x.num_rows, y.num_rows) kernel matrix."""

    x: Counts
    y: Counts
    shared: tuple[Tensor, Tensor] | None  # columns of x, and the same in y; None where x is y
    terms: tuple[Term, ...]
    match: str
    normalize: bool
    x_self: Tensor  # (x.num_rows,) float64: k(G, G) before normalization
    y_self: Tensor  # (y.num_rows,)
    tanimoto: bool = False  # to normalize is to divide by kxx + kyy - k, not by sqrt(kxx kyy)
