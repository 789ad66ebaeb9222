"""The exact product of two sparse integer matrices, a strip at a time.

A column that few rows hold is cheapest as a list of pairs and a `scatter_add`. One that many
hold is cheapest inside a matmul. A cost model sends each column one way or the other.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.support.devices import without_autocast

# Nanoseconds on a CPU. Only their ratios matter.
_PAIR, _FILL_CELL, _MULTIPLY = 30.0, 0.4, 0.02
# An estimate, not a timing: a pair moves about 135 bytes, and a card multiplies 30 times a byte.
_PAIR_ON_A_GPU = 135 * 30 * _MULTIPLY
_PAIR_BYTES = 64
# In a query, so few pairs take less time than the launches that would set up a matmul.
_FEW_PAIRS = {"cpu": 2**12, "cuda": 2**22}
# float32 sums are exact below 2^24. A global switch may round a matmul's inputs to 8 bits.
_FLOAT32_SUM, _FLOAT32_INPUT = 2**24, 2**8


class Entries(NamedTuple):
    """(column, row, value) triples, sorted by column and then by row."""

    column: Tensor
    row: Tensor  # int32
    value: Tensor

    def at(self, position: Tensor) -> Self:
        return type(self)(*(ops.pick(part, position) for part in self))

    def to(self, device: torch.device) -> Self:
        return type(self)(*(part.to(device) for part in self))

    def tallest(self, num_columns: int) -> Tensor:
        """The largest value of each column."""
        return ops.zeros(num_columns, self.value).scatter_reduce_(
            0, self.column.long(), self.value, "amax"
        )


class _Matmul(NamedTuple):
    """Some columns, in the narrowest type that is exact for them."""

    slot: Tensor  # (num_columns,) the place of each; all other columns share the last
    size: int
    dtype: torch.dtype

    def dense(self, entries: Entries, first_row: int, num_rows: int) -> Tensor:
        """(size, num_rows)"""
        cells = entries.value.new_zeros((self.size + 1) * num_rows, dtype=self.dtype)
        row = entries.row - first_row if first_row else entries.row
        cell = ops.take(self.slot * num_rows, entries.column).add_(row)
        cells = cells.scatter_(0, cell, entries.value.to(self.dtype))
        return cells[: self.size * num_rows].view(self.size, num_rows)


def _fit_float32(norms: list[int]) -> bool:
    return norms[0] * norms[-1] < _FLOAT32_SUM**2  # by the Cauchy-Schwarz inequality


class SparseProduct:
    """`x @ y.T`, in strips of `height` rows of x, which must be asked for in order.

    If `triangular`, both sides have the same rows and columns, and a strip that begins at row j
    leaves out the rows of y below j. The diagonal is then left to the caller.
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
        self._index_type = ops.index_type(max(shape[1] * (shape[0] + 1), len(y.row)))
        ptr = ops.bounds(y.column, num_columns, dtype=self._index_type)
        self._start, self._stop = ptr[:-1], ptr[1:]
        self._matmuls: list[tuple[_Matmul, Tensor]] = []
        self._dtype = torch.float64  # of a strip
        if triangular or shape[0] * len(y.row) > _FEW_PAIRS.get(ptr.device.type, 0):
            y_holders = ptr.diff().long()
            x_holders = y_holders if triangular else ops.histogram(x.column, num_columns)
            common = self._common_columns(x_holders, y_holders)
            parts, self._dtype = self._by_type(common)
            self._matmuls = [(part, part.dense(y, 0, shape[1])) for part in parts]
            self._stop = self._stop.masked_fill(common, 0)  # they have no pairs

        self._y_value = y.value.to(self._dtype)
        self._bounds = [0, len(x.row)]
        if height < shape[0]:  # by row, so that a strip is a slice
            self._x = x.at(ops.order_by(x.row))
            firsts = ops.arange(-(-shape[0] // height) + 1, x.row) * height
            firsts = firsts.clamp_(max=shape[0]).int()
            self._bounds = torch.searchsorted(self._x.row, firsts).tolist()

    def _common_columns(self, x_holders: Tensor, y_holders: Tensor) -> Tensor:
        (num_x, num_y), half = self._shape, 0.5 if self._triangular else 1.0
        matmul = half * num_x * num_y * _MULTIPLY + (num_x + num_y) * _FILL_CELL
        pairs = x_holders * y_holders
        common = pairs > int(matmul / (half * (_PAIR if pairs.is_cpu else _PAIR_ON_A_GPU)))
        room = self._budget // (8 * (self._height + num_y))
        if room < len(pairs):
            common = common & (pairs > pairs.topk(room + 1).values[-1])
        return common

    def _by_type(self, common: Tensor) -> tuple[list[_Matmul], torch.dtype]:
        """float32 where a bound proves it exact: for columns of small counts, and for a strip."""
        sides = [self._x] if self._x is self._y else [self._x, self._y]
        if not all(len(side.value) for side in sides):
            return [], torch.float64
        wanted = [common.sum(), *(side.value.max() for side in sides), *self._norms(sides)]
        num_common, *found = torch.stack(wanted).tolist()  # in one wait
        tallest, fits = max(found[: len(sides)]), _fit_float32(found[len(sides) :])
        parts = [(common, num_common, torch.float32)]
        if not fits or tallest > _FLOAT32_INPUT:
            small = common
            for side in sides:
                small = small & (side.tallest(len(common)) <= _FLOAT32_INPUT)
            num_small, *norms = torch.stack([small.sum(), *self._norms(sides, small)]).tolist()
            large = (common & ~small, num_common - num_small, torch.float64)
            parts = [(small, num_small, torch.float32), large]
            if not _fit_float32(norms):
                parts = [(common, num_common, torch.float64)]
        matmuls = [
            _Matmul((chosen.cumsum(0) - 1).where(chosen, size), size, dtype)
            for chosen, size, dtype in parts
            if size
        ]
        return matmuls, torch.float32 if fits else torch.float64

    def _norms(self, sides: list[Entries], columns: Tensor | None = None) -> Iterator[Tensor]:
        """For each side, the largest squared length of a row, on all columns or on these."""
        for side, size in zip(sides, self._shape, strict=False):
            squares = side.value.square()
            if columns is not None:
                squares *= ops.pick(columns, side.column)
            yield ops.scatter_sum(squares, side.row, size).max()

    def strip(self, rows: slice) -> Tensor:
        """These rows of x against the rows of y. Integers, in a float type that holds them."""
        at, height = rows.start // self._height, rows.stop - rows.start
        entries = Entries(*(part[self._bounds[at] : self._bounds[at + 1]] for part in self._x))
        left = rows.start if self._triangular else 0
        block = None
        with without_autocast():
            for matmul, y in self._matmuls:
                x = y if self._x is self._y else matmul.dense(entries, rows.start, height)
                part = (x.T @ y[:, left:]).to(self._dtype)
                block = part if block is None else block.add_(part)
        width = self._shape[1] - left
        if block is None:
            block = entries.value.new_zeros(height, width, dtype=self._dtype)
        corner = rows.start * width + left
        cells = self._add_pairs(block.view(-1), entries, width, corner)
        if self._triangular and rows.stop < self._shape[0]:  # later strips skip these rows
            ones = torch.ones_like(entries.row, dtype=self._index_type)
            self._start = self._start.scatter_add(0, entries.column.long(), ones)
        return cells.view(height, width)

    def _add_pairs(self, cells: Tensor, entries: Entries, width: int, corner: int) -> Tensor:
        dtype = self._index_type
        # In a whole square, each entry meets the later ones of its column, and adds to two cells.
        is_square = self._triangular and self._height == self._shape[0]
        if is_square:
            start = ops.arange(len(entries.row) + 1, entries.row, dtype)[1:]
        else:
            start = ops.pick(self._start, entries.column)
        size = ops.pick(self._stop, entries.column).sub_(start)
        if self._matmuls:  # their columns stop at 0
            size.clamp_(min=0)
        most_pairs = min(self._budget // _PAIR_BYTES, ops.MAX_ELEMENTS)
        rows, columns = entries.row.to(dtype), self._y.row
        is_same = is_square and self._x is self._y
        values = self._y_value if is_same else entries.value.to(self._dtype)
        for part, total in ops.split_by_cost(size, most_pairs):
            _, pair, position = ops.ranges(start[part], size[part], total, dtype)
            row, column = ops.pick(rows[part], pair), ops.pick(columns, position)
            amount = ops.pick(self._y_value, position).mul_(ops.pick(values[part], pair))
            cell = torch.add(column, row, alpha=width)
            cells = self._add_at(cells, (cell.sub_(corner) if corner else cell).long(), amount)
            if is_square:
                cells = self._add_at(cells, row.add_(column, alpha=width).long(), amount)
        return cells
