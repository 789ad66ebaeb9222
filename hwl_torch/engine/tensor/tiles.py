"""The kernel matrix, tile by tile."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.counts import Comparison, Term
from hwl_torch.engine.tensor.entries import paired_entries, row_blocks
from hwl_torch.engine.tensor.sparse_product import Entries, SparseProduct
from hwl_torch.support.progress import track

_MIN_STRIP = 192
_CELL_BYTES = 64  # scratch space, with that of a search for neighbors


class Tile(NamedTuple):
    rows: slice
    columns: slice
    values: Tensor  # float64, unless they are a view of the result
    is_placed: bool = False  # whether they are


class Blocks(NamedTuple):
    """A cut of the matrix into squares, of which some are skipped."""

    side: int
    is_wanted: Callable[[slice, slice], bool]


def total(terms: Sequence[Term], parts: Iterable[Tensor]) -> Tensor:
    result = None
    for term, part in zip(terms, parts, strict=True):
        scaled = part.double() if term.scale == 1 else part.double() * term.scale
        result = scaled if result is None else result + scaled
    assert result is not None
    return result


def normalize(values: Tensor, rows: Tensor, columns: Tensor, out: Tensor | None = None) -> Tensor:
    """Divide by the root of both self-similarities. Where one is 0, so is the value."""
    left = rows.masked_fill(rows == 0, 1)
    scale = left[:, None] * (left if columns is rows else columns.masked_fill(columns == 0, 1))
    if scale.requires_grad or values.requires_grad:
        return values / scale.sqrt()
    if not scale.is_cpu:
        return values / scale.sqrt_() if out is None else torch.div(values, scale.sqrt_(), out=out)
    # Torch's root is not correctly rounded there, and it would copy the values to widen them.
    roots, out = np.sqrt(scale.numpy(), out=scale.numpy()), scale if out is None else out
    np.divide(values.numpy(), roots, out=out.numpy())
    return out


def tanimoto(values: Tensor, rows: Tensor, columns: Tensor, out: Tensor | None = None) -> Tensor:
    """k / (kxx + kyy - k). Where a self-similarity is 0, so is the value."""
    union = (rows.masked_fill(rows == 0, 1)[:, None] + columns).sub_(values)
    return values / union if out is None else torch.div(values, union, out=out)


def most_cells(budget: int) -> int:
    return max(budget // _CELL_BYTES, 1)


def tiles(
    comparison: Comparison,
    device: torch.device,
    budget: int,
    add_at: Callable[[Tensor, Tensor, Tensor], Tensor],
    upper: bool = False,
    out: Tensor | None = None,
    blocks: Blocks | None = None,
) -> Iterator[Tile]:
    """A row's tiles come from left to right. With `upper`, none is wholly below the diagonal.

    If the matrix `out` is on the device, the tiles are made in it.
    """
    x, y, terms = comparison.x, comparison.y, comparison.terms
    x_entries, y_entries, level = paired_entries(comparison)
    level, cells = level.to(device), most_cells(budget)
    widest = cells // max(min(_MIN_STRIP, x.num_rows), 1)
    tallest = x.num_rows
    if blocks is not None:
        widest, tallest = min(widest, blocks.side), blocks.side
    y_blocks = x_blocks = row_blocks(y_entries, y.num_rows, widest, budget)
    if comparison.shared is not None:
        x_blocks = row_blocks(x_entries, x.num_rows, tallest, budget)

    for (x_rows, x_part), (y_rows, y_part) in product(x_blocks, y_blocks):
        if upper and y_rows.start < x_rows.start:
            continue
        if blocks is not None and not blocks.is_wanted(x_rows, y_rows):
            continue
        on_diagonal, right = x_part is y_part, y_part.to(device)
        left = right if on_diagonal else x_part.to(device)
        shape = (x_rows.stop - x_rows.start, y_rows.stop - y_rows.start)
        height = min(max(cells // shape[1], 1), shape[0])
        products = [
            SparseProduct(
                left,
                _weighted(right, term, level),
                shape,
                len(level),
                triangular=upper and on_diagonal,
                height=height,
                budget=budget // (2 * len(terms)),
                add_at=add_at,
            )
            for term in terms
        ]
        for start in track(range(0, shape[0], height), "Comparing"):
            strip = slice(start, min(start + height, shape[0]))
            rows = slice(x_rows.start + strip.start, x_rows.start + strip.stop)
            columns = slice(rows.start if upper and on_diagonal else y_rows.start, y_rows.stop)
            if len(terms) == 1 and terms[0].scale == 1:
                values = products[0].strip(strip)
            else:
                values = total(terms, (part.strip(strip) for part in products))
            place = out[rows, columns] if out is not None and out.device == device else None
            yield _finished(Tile(rows, columns, values), comparison, on_diagonal, place)


def _weighted(entries: Entries, term: Term, level: Tensor) -> Entries:
    if set(term.weights) == {1}:
        return entries
    weight = ops.take(ops.take(level.new_tensor(term.weights), level.long()), entries.column)
    return entries._replace(value=entries.value * weight)


def _finished(tile: Tile, comparison: Comparison, on_diagonal: bool, place: Tensor | None) -> Tile:
    rows, columns, values, _ = tile
    own = comparison.x_self[rows]
    if comparison.normalize:
        other = own if on_diagonal and rows == columns else comparison.y_self[columns]
        values = (tanimoto if comparison.tanimoto else normalize)(values, own, other, place)
    else:
        values = values.double() if place is None else place.copy_(values)
    if on_diagonal:
        diagonal = values.diagonal(rows.start - columns.start)
        diagonal.copy_(own.sign() if comparison.normalize else own)
    return Tile(rows, columns, values, is_placed=place is not None)


def fill(out: Tensor, parts: Iterable[Tile], mirror: bool) -> None:
    """Write each cell once, and round it before it leaves its device."""
    for rows, columns, values, is_placed in parts:
        if not is_placed:
            values = values.to(out.dtype).to(out.device)
            out[rows, columns] = values
        beyond = max(rows.stop, columns.start)
        if mirror and beyond < columns.stop:
            out[beyond : columns.stop, rows] = values[:, beyond - columns.start :].T
