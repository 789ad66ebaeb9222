"""Lists of lists, stored flat."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops


@dataclass(frozen=True, eq=False)
class Segments:
    """Row r holds `index[ptr[r]:ptr[r + 1]]`, and `data` says something of each entry."""

    ptr: Tensor  # (num_rows + 1,)
    index: Tensor  # (num_entries,)
    data: Tensor | None = None  # (num_entries,) a role or a count; None is all zeros

    def __len__(self) -> int:
        return self.ptr.numel() - 1

    def sizes(self) -> Tensor:
        return self.ptr.diff().long()

    def owners(self) -> Tensor:
        return ops.owners(self.ptr, len(self.index))

    def data_or_zeros(self) -> Tensor:
        return torch.zeros_like(self.index) if self.data is None else self.data

    def apply(self, change: Callable[[Tensor], Tensor]) -> Self:
        data = None if self.data is None else change(self.data)
        return type(self)(change(self.ptr), change(self.index), data)

    def tensors(self) -> list[Tensor]:
        return [part for part in (self.ptr, self.index, self.data) if part is not None]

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
        return self.rearranged(ptr, ops.order_by(row))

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

    def check(self, what: str, num_rows: int | None, bound: int, data_bound: int) -> None:
        """Refuse rows from outside that would lead a loop out of bounds."""
        check_ptr(f"{what}.ptr", self.ptr, num_rows, len(self.index))
        check_indices(f"{what}.index", self.index, None, bound)
        if self.data is not None:
            check_indices(f"{what}.data", self.data, len(self.index), data_bound)


def check_indices(what: str, values: Tensor, size: int | None, bound: int) -> None:
    array = values.numpy()
    if array.dtype.kind != "i" or array.ndim != 1 or size not in (None, len(array)):
        raise ValueError(f"{what} has the wrong type or length")
    if len(array) and not (array.min() >= 0 and array.max() < bound):
        raise ValueError(f"{what} has an entry that is out of range")


def check_ptr(what: str, ptr: Tensor, num_rows: int | None, total: int) -> None:
    check_indices(what, ptr, None if num_rows is None else num_rows + 1, total + 1)
    array = ptr.numpy()
    if not len(array) or array[0] != 0 or array[-1] != total or (array[1:] < array[:-1]).any():
        raise ValueError(f"{what} must rise from 0 to {total}")


def join_ptrs(ptrs: Sequence[Tensor], totals: Sequence[int]) -> Tensor:
    dtype = torch.int64 if sum(totals) > ops.MAX_ELEMENTS else ptrs[0].dtype
    return ops.concatenate(
        [ptrs[0][:1].to(dtype), *(ptr[1:] for ptr in ptrs)], [0, *starts(totals)]
    )


def starts(sizes: Sequence[int]) -> list[int]:
    """Where each part begins, when parts of these sizes are laid end to end."""
    return list(accumulate(sizes, initial=0))[:-1]
