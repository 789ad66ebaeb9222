"""Lists of lists, stored flat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Self

import torch
from torch import Tensor

from hwl_torch.engine import ops


@dataclass(frozen=True, eq=False)
class Segments:
    """Row r holds `index[ptr[r]:ptr[r + 1]]`, and `data` says something of each entry."""

    ptr: Tensor  # (num_rows + 1,)
    index: Tensor  # (num_entries,)
    data: Tensor | None = None  # (num_entries,) a role or a count; None is all zeros

    def __len__(self) -> int:
        return len(self.ptr) - 1

    def sizes(self) -> Tensor:
        return self.ptr.diff().long()

    @cached_property
    def are_pairs(self) -> bool:
        """Whether each row has two entries and no data, as the edges of a graph have."""
        plain = self.data is None and 0 < len(self.index) == 2 * len(self)
        return plain and ops.largest(self.sizes()) == 2

    def owners(self) -> Tensor:
        return ops.owners(self.ptr, len(self.index))

    def data_or_zeros(self) -> Tensor:
        return torch.zeros_like(self.index) if self.data is None else self.data

    def apply(self, change: Callable[[Tensor], Tensor]) -> Self:
        data = None if self.data is None else change(self.data)
        return type(self)(change(self.ptr), change(self.index), data)

    def rearranged(self, ptr: Tensor, position: Tensor) -> Self:
        """The entries at `position`, cut into rows at `ptr`."""
        data = None if self.data is None else ops.take(self.data, position)
        return type(self)(ptr, ops.take(self.index, position), data)

    def select(self, rows: Tensor) -> Self:
        chosen = ops.ranges_at(self.ptr, rows)
        return self.rearranged(chosen.ptr, chosen.position)

    def slice(self, start: int, stop: int) -> Self:
        first, last = int(self.ptr[start]), int(self.ptr[stop])
        data = None if self.data is None else self.data[first:last]
        return type(self)(self.ptr[start : stop + 1] - first, self.index[first:last], data)

    def regrouped(self, row: Tensor, num_rows: int) -> Self:
        """Each entry moved to its given row. Within a row the entries keep their order."""
        ptr = ops.offsets(ops.histogram(row, num_rows))
        return self.rearranged(ptr, ops.order_by(row, num_rows))

    def transpose(self, num_columns: int) -> Self:
        """For each column, the rows that hold it, in ascending order."""
        return type(self)(self.ptr, self.owners(), self.data).regrouped(self.index, num_columns)

    @classmethod
    def concatenate(cls, parts: Sequence[Self], shifts: Sequence[int] | None = None) -> Self:
        """The rows of all parts, with each part's shift added to its indices."""
        ptr = join_ptrs([part.ptr for part in parts], [len(part.index) for part in parts])
        index = ops.concatenate([part.index for part in parts], shifts)
        if all(part.data is None for part in parts):
            return cls(ptr, index)
        return cls(ptr, index, ops.concatenate([part.data_or_zeros() for part in parts]))


def join_ptrs(ptrs: Sequence[Tensor], totals: Sequence[int]) -> Tensor:
    dtype = torch.int64 if sum(totals) > ops.MAX_ELEMENTS else ptrs[0].dtype
    return ops.concatenate(
        [ptrs[0][:1].to(dtype), *(ptr[1:] for ptr in ptrs)], [0, *starts(totals)]
    )


def starts(sizes: Sequence[int]) -> list[int]:
    """Where each part begins, when parts of these sizes are laid end to end."""
    return list(accumulate(sizes, initial=0))[:-1]
