"""The exact top k of each row, from tiles that arrive in any order."""

from collections.abc import Iterable

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.gram import Tile

_LAST = 2**62


def top_k(
    parts: Iterable[Tile], num_rows: int, k: int, own_offset: int | None = None
) -> tuple[Tensor, Tensor]:
    """(num_rows, k) values and columns on the CPU: the largest first, ties by lowest column.

    With `own_offset`, row i leaves out the column `own_offset + i`.
    """
    best = torch.full((num_rows, k), -torch.inf, dtype=torch.float64)
    best_index = torch.full((num_rows, k), _LAST)
    for rows, columns, values, _ in parts:
        # One more than k, since a row's own column may be among them.
        found, index = (part.cpu() for part in _top_of_tile(values.contiguous(), k + 1))
        index = index + columns.start
        if own_offset is not None:
            own = torch.arange(rows.start, rows.stop)[:, None] + own_offset
            found = found.masked_fill(index == own, -torch.inf)
        found = torch.cat([best[rows], found], dim=1)
        index, order = torch.cat([best_index[rows], index], dim=1).sort(dim=1)
        found, order = found.gather(1, order).sort(dim=1, descending=True, stable=True)
        best[rows], best_index[rows] = found[:, :k], index.gather(1, order[:, :k])
    return best, best_index


def _top_of_tile(values: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The top k in no order. `topk` alone would choose freely among equal values."""
    width = values.shape[1]
    column = ops.arange(width, values)
    if width <= k:
        return values, column.expand_as(values)
    found, index = values.topk(k + 1, dim=1)
    index, last = index[:, :k], found[:, k - 1 : k]
    tied = ops.nonzero(found[:, k] == found[:, k - 1])
    if len(tied):
        rows, last = values.index_select(0, tied), last.index_select(0, tied)
        rank = column.where(rows == last, width).masked_fill_(rows > last, -1)
        index = index.index_copy(0, tied, rank.topk(k, dim=1, largest=False).indices)
    return values.gather(1, index), index
