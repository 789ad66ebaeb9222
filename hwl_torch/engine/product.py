"""The exact product of two sparse integer matrices, a strip at a time.

A column that few rows hold is cheapest as a list of pairs and a `scatter_add`. One that many
hold is cheapest inside a matmul. A cost model sends each column one way or the other.
"""

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.engine import ops
from hwl_torch.engine.counts import Entries

# Nanoseconds on the CPU of docs/performance.md. Only their ratios matter.
_PAIR, _SORT_ENTRY, _FILL_CELL, _SPARSE_MULTIPLY, _DENSE_MULTIPLY = 20.0, 20.0, 0.4, 0.045, 0.02
_PAIR_BYTES = 48
# float32 sums are exact below 2^24. A global switch may round a matmul's inputs to 8 bits.
_FLOAT32_SUM, _FLOAT32_INPUT = 2**24, 2**8


class _Rows:
    """Entries regrouped by row, so that a range of rows is a slice."""

    def __init__(self, entries: Entries, num_rows: int) -> None:
        self.entries = entries.at(ops.order_by(entries.row, num_rows))
        self.ptr = ops.offsets(ops.histogram(entries.row, num_rows))
        self._bounds = self.ptr.cpu().numpy()

    def __getitem__(self, rows: slice) -> Entries:
        start, stop = int(self._bounds[rows.start]), int(self._bounds[rows.stop])
        return Entries(*(part[start:stop] for part in self.entries))


class Product:
    """`left @ right.T`, where `bound` is at least its largest entry.

    If `triangular`, both sides have the same rows and columns, and a strip that begins at row j
    leaves out the left rows below j. Strips must then be asked for in order.
    """

    def __init__(
        self,
        left: Entries,
        right: Entries,
        shape: tuple[int, int],
        num_columns: int,
        *,
        bound: float,
        triangular: bool,
        strip_width: int,
        budget: int,
        backend: str,
    ) -> None:
        self._num_left, num_right = shape
        self._triangular, self._budget, self._backend = triangular, budget, backend
        small = bound < _FLOAT32_SUM
        # On the CPU the left factor stays sparse, and that product never rounds its inputs.
        self._sparse = small and ops.on_cpu(left.value)
        if small and not self._sparse:
            small = max(ops.largest(left.value), ops.largest(right.value)) <= _FLOAT32_INPUT
        self._dtype = torch.float32 if small else torch.float64

        left_holders = ops.histogram(left.column, num_columns)
        right_holders = left_holders if triangular else ops.histogram(right.column, num_columns)
        common = self._common_columns(left_holders, right_holders, num_right, strip_width)
        self._num_common = int(common.sum())
        left_common, self._left_rare = _split(left, common)
        right_common, right_rare = (
            (left_common, self._left_rare) if right is left else _split(right, common)
        )
        self._right_common, self._right_rare = (
            _Rows(right_common, num_right),
            _Rows(right_rare, num_right),
        )
        rare_ptr = ops.offsets(left_holders * ~common)
        self._rare_start, self._rare_stop = rare_ptr[:-1].clone(), rare_ptr[1:]
        if self._sparse:
            self._left = self._right_common if right is left else _Rows(left_common, shape[0])
            self._left_values = self._left.entries.value.float()
        else:
            self._left_values = self._dense(left_common, 0, self._num_left).T

    def _common_columns(self, left: Tensor, right: Tensor, num_right: int, width: int) -> Tensor:
        left, right = left.float(), right.float()
        half = 0.5 if self._triangular else 1.0
        if self._sparse:
            matmul = left * (half * num_right * _SPARSE_MULTIPLY + _SORT_ENTRY)
            cells = width
        else:
            each_row = half * num_right * _DENSE_MULTIPLY + _FILL_CELL
            matmul = torch.full_like(left, self._num_left * each_row)
            cells = width + self._num_left
        saving = left * right * (half * _PAIR) - matmul - num_right * _FILL_CELL
        common = saving > 0
        room = self._budget // (cells * self._dtype.itemsize)
        if int(common.sum()) > room:
            common &= saving > saving.topk(room + 1).values[-1]
        return common

    def _dense(self, entries: Entries, first_row: int, num_rows: int) -> Tensor:
        """(num_common, num_rows)"""
        cells = entries.value.new_zeros(self._num_common * num_rows, dtype=self._dtype)
        cell = entries.column * num_rows + (entries.row - first_row)
        cells.scatter_(0, cell, entries.value.to(self._dtype))
        return cells.view(self._num_common, num_rows)

    def strip(self, rows: slice) -> Tensor:
        """The left rows against these right rows. Integers, in a floating-point type."""
        top, width = rows.start if self._triangular else 0, rows.stop - rows.start
        right = self._dense(self._right_common[rows], rows.start, width)
        if self._num_common == 0:
            block = right.new_zeros(self._num_left - top, width)
        elif self._sparse:
            ptr = self._left.ptr[top:-1]
            skipped = int(ptr[0])
            block = embedding_bag(
                self._left.entries.column[skipped:],
                right,
                ptr - skipped,
                mode="sum",
                per_sample_weights=self._left_values[skipped:],
            )
        else:
            with torch.autocast("cpu", enabled=False), torch.autocast("cuda", enabled=False):
                block = self._left_values[top:] @ right
        return self._add_pairs(block.view(-1), rows, top).view(-1, width)

    def _add_pairs(self, cells: Tensor, rows: slice, top: int) -> Tensor:
        column, row, value = self._right_rare[rows]
        start = ops.take(self._rare_start, column)
        size = ops.take(self._rare_stop, column) - start
        width = rows.stop - rows.start
        offset = row - (rows.start + top * width)
        for part in ops.split_by_cost(size, self._budget // _PAIR_BYTES):
            _, pair, position = ops.ranges(start[part], size[part])
            cell = ops.take(offset[part], pair)
            cell = cell.add_(ops.take(self._left_rare.row, position), alpha=width)
            amount = ops.take(self._left_rare.value, position).mul_(ops.take(value[part], pair))
            if self._backend == "torch":
                cells = cells.scatter_add_(0, cell, amount.to(self._dtype))
            else:
                cells = cells + ops.scatter_sum(
                    amount.to(self._dtype), cell, len(cells), self._backend
                )
        if self._triangular:  # later strips skip these rows
            self._rare_start.scatter_add_(0, column, torch.ones_like(column))
        return cells


def _split(entries: Entries, common: Tensor) -> tuple[Entries, Entries]:
    """The entries of the common columns, which are renumbered from 0, and the others."""
    is_common = common.gather(0, entries.column)
    chosen = entries.at(ops.nonzero(is_common))
    renumbered = ops.take(common.cumsum(0) - 1, chosen.column)
    return chosen._replace(column=renumbered), entries.at(ops.nonzero(~is_common))
