"""The values from a threshold up, tile by tile, less the tiles that sizes rule out."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.pairs import Pairs, least_ratio
from hwl_torch.engine.tensor import tiles

NUM_BANDS, LEAST_BAND = 16, 4096  # of rows that are near in size


def pairs(
    comparison: Comparison,
    threshold: float,
    device: torch.device,
    budget: int,
    add_at: Callable[[Tensor, Tensor, Tensor], Tensor],
) -> Iterator[Pairs]:
    is_symmetric, ratio = comparison.shared is None, least_ratio(comparison, threshold)
    x, x_self, x_order = y, y_self, y_order = _by_size(comparison.x, comparison.x_self)
    if not is_symmetric:
        y, y_self, y_order = _by_size(comparison.y, comparison.y_self)
    ordered = comparison._replace(x=x, y=y, x_self=x_self, y_self=y_self)
    ours, theirs = x_self.cpu().numpy(), y_self.cpu().numpy()

    def is_wanted(rows: slice, columns: slice) -> bool:
        a, b = ours[rows], theirs[columns]
        return bool(a[-1] >= ratio * b[0] and b[-1] >= ratio * a[0])

    band = max(-(-max(len(ours), len(theirs)) // NUM_BANDS), LEAST_BAND)
    blocks = tiles.Blocks(band, is_wanted) if ratio else None
    for tile in tiles.tiles(ordered, device, budget, add_at, is_symmetric, blocks=blocks):
        is_above = tile.values >= threshold
        if is_symmetric:
            is_above = is_above.triu_(tile.rows.start - tile.columns.start + 1)
        at, width = ops.nonzero(is_above.flatten()), is_above.shape[1]
        yield Pairs(
            ops.pick(x_order[tile.rows], at // width).int(),
            ops.pick(y_order[tile.columns], at % width).int(),
            ops.pick(tile.values.flatten(), at),
        )


def _by_size(counts: Counts, own: Tensor) -> tuple[Counts, Tensor, Tensor]:
    """With the rows in the order of their self-similarities; those; and that order."""
    own, order = own.sort(stable=True)
    rows = counts.holders.transpose(counts.num_rows).select(order.to(counts.device))
    holders = rows.transpose(len(counts.holders))
    holders = replace(holders, index=holders.index.int())
    return Counts(holders, counts.num_rows, counts.level_ptr), own, order
