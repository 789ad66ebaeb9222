"""The exact top k of each row, from tiles that arrive from left to right."""

from collections.abc import Iterable

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.counts import NO_NEIGHBOR
from hwl_torch.engine.tensor.tiles import Tile

_FEW_CELLS = 2**12  # which one sort orders sooner than a selection can


def top_k(
    parts: Iterable[Tile], num_rows: int, k: int, own_offset: int | None, device: torch.device
) -> tuple[Tensor, Tensor]:
    best = torch.full((num_rows, k), -torch.inf, dtype=torch.float64, device=device)
    best_index = torch.full((num_rows, k), NO_NEIGHBOR, device=device)
    for rows, columns, values, _ in parts:
        # One more than k, since a row's own column may be among them.
        index = _top_columns(values, k + 1)
        found, index = values.gather(1, index), index + columns.start
        if own_offset is not None:
            own = ops.arange(len(index), index)[:, None] + (rows.start + own_offset)
            found = found.masked_fill(index == own, -torch.inf)
        found, order = torch.cat([best[rows], found], 1).sort(dim=1, descending=True, stable=True)
        index = torch.cat([best_index[rows], index], 1).gather(1, order[:, :k])
        best[rows], best_index[rows] = found[:, :k], index
    return best, best_index


def _top_columns(values: Tensor, k: int) -> Tensor:
    """In ascending order. `topk` alone would choose freely among equal values."""
    width = values.shape[1]
    column = ops.arange(width, values)
    if width <= k or values.numel() <= _FEW_CELLS:
        return column.expand_as(values)
    last = values.topk(k, dim=1).values[:, -1:]
    rank = column.int().where(values == last, width).masked_fill_(values > last, -1)
    return rank.topk(k, dim=1, largest=False).indices.sort(dim=1).values
