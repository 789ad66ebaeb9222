"""The entries of counts that enter a product."""

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.tensor.sparse_product import Entries

_ENTRY_BYTES = 128


def column_entries(counts: Counts, columns: Tensor) -> Entries:
    """The chosen columns, renumbered from 0."""
    holders = counts.holders
    starts = ops.take(holders.ptr, columns)
    sizes = ops.take(holders.ptr[1:], columns) - starts
    _, column, position = ops.ranges(starts, sizes, dtype=ops.index_type(len(holders.index)))
    row, value = ops.pick(holders.index, position), ops.take(holders.data_or_zeros(), position)
    return Entries(column, row, value)


def paired_entries(comparison: Comparison) -> tuple[Entries, Entries, Tensor]:
    """Entries of x and of y whose dot products are the kernel, and the level of each column."""
    x, y, shared = comparison.x, comparison.y, comparison.shared
    # Against itself, a column that one row holds changes only the diagonal.
    columns = ops.nonzero(y.holders.sizes() > 1) if shared is None else shared[1]
    y_entries, level = column_entries(y, columns), y.column_levels.index_select(0, columns)
    x_entries = y_entries if shared is None else column_entries(x, shared[0]).to(y.device)
    if comparison.match == "min":
        return _unary(x_entries, y_entries, level)
    return x_entries, y_entries, level


def _unary(x: Entries, y: Entries, level: Tensor) -> tuple[Entries, Entries, Tensor]:
    """Write counts in unary, so that their dot product is their minimum."""
    ptr = ops.offsets(torch.minimum(x.tallest(len(level)), y.tallest(len(level))))

    def expand(entries: Entries) -> Entries:
        height = torch.minimum(entries.value, ops.take(ptr.diff(), entries.column))
        _, entry, column = ops.ranges(ops.take(ptr, entries.column), height)
        ones = Entries(column, ops.pick(entries.row, entry), torch.ones_like(column))
        return ones.at(ops.order_by(column))

    x_unary = expand(x)
    return x_unary, x_unary if x is y else expand(y), ops.take(level, ops.owners(ptr))


def row_blocks(
    entries: Entries, num_rows: int, max_rows: int, budget: int
) -> list[tuple[slice, Entries]]:
    """Ranges of rows whose entries fit the budget, with the rows renumbered from 0."""
    if num_rows == 0:
        return []
    room = max(budget // _ENTRY_BYTES, 1)
    if num_rows <= max_rows and len(entries.row) <= room:
        return [(slice(0, num_rows), entries)]
    cost = ops.histogram(entries.row, num_rows).clamp(min=-(-room // max(max_rows, 1)))
    blocks = []
    for rows, _ in ops.split_by_cost(cost, room):
        part = entries.at(ops.nonzero((entries.row >= rows.start) & (entries.row < rows.stop)))
        blocks.append((rows, part._replace(row=part.row - rows.start)))
    return blocks
