"""Whole kernel matrices, from tiles."""

from collections.abc import Iterable

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.counts import Counts
from hwl_torch.engine.device import require_memory
from hwl_torch.engine.gram import Scoring, Tile, tiles

_EXPANSION_CELLS = 2**22
_WORTH_EXPANDING = 0.6  # the distinct rows, as a share of all


def require_room(shape: tuple[int, int], dtype: torch.dtype, device: torch.device) -> None:
    require_memory(
        shape[0] * shape[1] * dtype.itemsize,
        device,
        f"a {shape[0]:,} x {shape[1]:,} Gram matrix",
        "Search with kneighbors (hwl search), use sparse features from HWLVectorizer "
        "(hwl features), or write it to disk (hwl gram --memmap).",
    )


def fill(out: Tensor, parts: Iterable[Tile]) -> Tensor:
    for rows, columns, values, mirrored in parts:
        values = values.to(out.device)
        out[rows, columns] = values
        if mirrored:
            out[columns, rows] = values.T
    return out


def allocate(shape: tuple[int, int], dtype: torch.dtype, device: torch.device) -> Tensor:
    require_room(shape, dtype, device)
    return ops.empty(shape, dtype, device)


def square(counts: Counts, scoring: Scoring, out: Tensor) -> Tensor:
    """Write the Gram matrix into `out`. Where many rows are copies, each is computed once."""
    room = int((scoring.budget / 4 / out.element_size()) ** 0.5)
    copies = counts.copies(min(int(_WORTH_EXPANDING * counts.num_rows), room))
    if copies is None or counts.num_rows == 0:
        return fill(out, tiles(counts, counts, scoring, mirror=True))
    distinct, position = counts.only(copies.first)
    which = ops.take(position, copies.color).to(out.device)
    small = ops.empty((distinct.num_rows,) * 2, out.dtype, out.device)
    small = fill(small, tiles(distinct, distinct, scoring, mirror=True))
    return _expand(small, which, out)


def _expand(small: Tensor, which: Tensor, out: Tensor) -> Tensor:
    """`out = small[which][:, which]`, without a temporary of that size."""
    height = max(_EXPANSION_CELLS // len(which), 1)
    if len(small) <= height:
        wide = ops.empty((len(small), len(which)), out.dtype, out.device)
        torch.gather(small, 1, which.expand_as(wide), out=wide)
        return torch.index_select(wide, 0, which, out=out)
    for start in range(0, len(which), height):
        rows = small.index_select(0, which[start : start + height])
        torch.gather(rows, 1, which.expand(len(rows), -1), out=out[start : start + height])
    return out
