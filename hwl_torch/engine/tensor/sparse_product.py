"""The exact product of two sparse integer matrices, a strip at a time.

A column that few rows hold is cheapest as a list of pairs and a `scatter_add`. One that many
hold is cheapest inside a matmul. A cost model sends each column one way or the other.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.support.devices import without_autocast

# Nanoseconds on a CPU. Only their ratios matter.
_PAIR, _FILL_CELL, _MULTIPLY = 30.0, 0.4, 0.02
_PAIR_BYTES = 64
# In a query, so few pairs take less time than the launches that would set up a matmul.
_FEW_PAIRS = {"cpu": 2**12, "cuda": 2**22}
# float32 sums are exact below 2^24. A global switch may round a matmul's inputs to 8 bits.
_FLOAT32_SUM, _FLOAT32_INPUT = 2**24, 2**8


class Entries(NamedTuple):
    """(column, row, value) triples, sorted by column and then by row."""

    column: Tensor
    row: Tensor
    value: Tensor

    def at(self, position: Tensor) -> Self:
        return type(self)(*(ops.take(part, position) for part in self))

    def to(self, device: torch.device) -> Self:
        return type(self)(*(part.to(device) for part in self))

    def tallest(self, num_columns: int) -> Tensor:
        """The largest value of each column."""
        return ops.zeros(num_columns, self.value).scatter_reduce_(
            0, self.column, self.value, "amax"
        )


class _Matmul(NamedTuple):
    """Some columns, in the narrowest type that is exact for them."""

    slot: Tensor  # (num_columns,) the place of each; all other columns share the last
    size: int
    dtype: torch.dtype

    def dense(self, entries: Entries, first_row: int, num_rows: int) -> Tensor:
        """(size, num_rows)"""
        cells = entries.value.new_zeros((self.size + 1) * num_rows, dtype=self.dtype)
        cell = ops.take(self.slot * num_rows - first_row, entries.column).add_(entries.row)
        cells = cells.scatter_(0, cell, entries.value.to(self.dtype))
        return cells[: self.size * num_rows].view(self.size, num_rows)


class SparseProduct:
    """`x @ y.T`, in strips of `height` rows of x, which must be asked for in order.

    If `triangular`, both sides have the same rows and columns, and a strip that begins at row j
    leaves out the rows of y below j.
    """

    def __init__(
        self,
        x: Entries,
        y: Entries,
        shape: tuple[int, int],
        num_columns: int,
        *,
        triangular: bool,
        height: int,
        budget: int,
        add_at: Callable[[Tensor, Tensor, Tensor], Tensor],
    ) -> None:
        self._shape, self._triangular, self._height = shape, triangular, height
        self._x, self._y, self._budget, self._add_at = x, y, budget, add_at
        ptr = ops.bounds(y.column, num_columns)
        self._start, self._stop = ptr[:-1], ptr[1:]
        self._matmuls: list[tuple[_Matmul, Tensor]] = []
        if triangular or shape[0] * len(y.row) > _FEW_PAIRS.get(ptr.device.type, 0):
            y_holders = ptr.diff()
            x_holders = y_holders if triangular else ops.histogram(x.column, num_columns)
            common = self._common_columns(x_holders, y_holders)
            self._matmuls = [(part, part.dense(y, 0, shape[1])) for part in self._by_type(common)]
            self._stop = self._stop.masked_fill(common, 0)  # they have no pairs

        self._bounds = [0, len(x.row)]
        if height < shape[0]:  # by row, so that a strip is a slice
            self._x = x.at(ops.order_by(x.row))
            firsts = ops.arange(-(-shape[0] // height) + 1, x.row) * height
            self._bounds = torch.searchsorted(self._x.row, firsts).tolist()

    def _common_columns(self, x_holders: Tensor, y_holders: Tensor) -> Tensor:
        (num_x, num_y), half = self._shape, 0.5 if self._triangular else 1.0
        matmul = half * num_x * num_y * _MULTIPLY + (num_x + num_y) * _FILL_CELL
        pairs = x_holders * y_holders
        common = pairs > int(matmul / (half * _PAIR))
        room = self._budget // (8 * (self._height + num_y))
        if room < len(pairs):
            common = common & (pairs > pairs.topk(room + 1).values[-1])
        return common

    def _by_type(self, common: Tensor) -> list[_Matmul]:
        """float32 for the columns with small counts, if a bound on those alone proves it exact."""
        sides = [self._x] if self._x is self._y else [self._x, self._y]
        small = common
        for side in sides:
            small = small & (side.tallest(len(common)) <= _FLOAT32_INPUT)
        norms = [
            ops.scatter_sum(
                side.value.square() * small.gather(0, side.column), side.row, size
            ).max()
            for side, size in zip(sides, self._shape, strict=False)
        ]
        num_small, num_common, *largest = torch.stack([small.sum(), common.sum(), *norms]).tolist()
        if largest[0] * largest[-1] >= _FLOAT32_SUM**2:  # by the Cauchy-Schwarz inequality
            parts = [(common, num_common, torch.float64)]
        else:
            large = (common & ~small, num_common - num_small, torch.float64)
            parts = [(small, num_small, torch.float32), large]
        return [
            _Matmul((chosen.cumsum(0) - 1).where(chosen, size), size, dtype)
            for chosen, size, dtype in parts
            if size
        ]

    def strip(self, rows: slice) -> Tensor:
        """These rows of x against the rows of y. Integers, in float64."""
        at, height = rows.start // self._height, rows.stop - rows.start
        entries = Entries(*(part[self._bounds[at] : self._bounds[at + 1]] for part in self._x))
        left = rows.start if self._triangular else 0
        block = None
        with without_autocast():
            for matmul, y in self._matmuls:
                x = y if self._x is self._y else matmul.dense(entries, rows.start, height)
                part = (x.T @ y[:, left:]).double()
                block = part if block is None else block.add_(part)
        width = self._shape[1] - left
        if block is None:
            block = entries.value.new_zeros(height, width, dtype=torch.float64)
        corner = rows.start * width + left
        cells = self._add_pairs(block.view(-1), entries, width, corner)
        if self._triangular and rows.stop < self._shape[0]:  # later strips skip these rows
            self._start = self._start.scatter_add(0, entries.column, torch.ones_like(entries.row))
        return cells.view(height, width)

    def _add_pairs(self, cells: Tensor, entries: Entries, width: int, corner: int) -> Tensor:
        column, row, value = entries
        start = ops.take(self._start, column)
        size = ops.take(self._stop, column).sub_(start)
        if self._matmuls:  # their columns stop at 0
            size.clamp_(min=0)
        for part, total in ops.split_by_cost(size, self._budget // _PAIR_BYTES):
            _, pair, position = ops.ranges(start[part], size[part], total)
            cell = ops.take(self._y.row, position).add_(ops.take(row[part], pair), alpha=width)
            if corner:
                cell.sub_(corner)
            amount = ops.take(self._y.value, position).mul_(ops.take(value[part], pair))
            cells = self._add_at(cells, cell, amount.double())
        return cells
