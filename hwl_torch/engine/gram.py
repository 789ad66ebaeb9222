"""Kernel values from counts, tile by tile."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch._progress import track
from hwl_torch.engine import ops
from hwl_torch.engine.counts import Counts, Entries
from hwl_torch.engine.product import Product

_CPU_TILE_CELLS = 2**18  # stays in the cache from the product to the last division
_MIN_STRIP = 192
_CELL_BYTES, _ENTRY_BYTES = 64, 128  # scratch space, with that of a search for neighbors


class Scoring(NamedTuple):
    """How counts become kernel values, and where."""

    level_weights: tuple[float, ...]
    match: str
    normalize: bool
    device: torch.device
    budget: int
    backend: str = "torch"


class Tile(NamedTuple):
    rows: slice
    columns: slice
    values: Tensor  # float64
    mirrored: bool = False  # whether it also stands for its transpose


class _Term(NamedTuple):
    """The kernel is a sum of scale * (an integer kernel with these level weights)."""

    scale: float
    weights: tuple[int, ...]


def _terms(level_weights: Sequence[float]) -> list[_Term]:
    # Sums of integers are exact in any order, so no tiling or device can change a bit.
    if all(weight == int(weight) <= 2**10 for weight in level_weights):
        return [_Term(1.0, tuple(map(int, level_weights)))]
    scales = sorted(set(level_weights) - {0})
    return [_Term(scale, tuple(int(w == scale) for w in level_weights)) for scale in scales]


def _weighted(term: _Term, by_level: Tensor) -> Tensor:
    return (torch.tensor(term.weights, device=by_level.device)[:, None] * by_level).sum(0)


def _total(terms: list[_Term], parts: Iterable[Tensor]) -> Tensor:
    total = None
    for term, part in zip(terms, parts, strict=True):
        scaled = part.double() if term.scale == 1 else part.double() * term.scale
        total = scaled if total is None else total + scaled
    assert total is not None
    return total


def self_similarity(counts: Counts, scoring: Scoring, keep: Tensor | None = None) -> Tensor:
    """(num_rows,): k(G, G) before normalization, over all columns or a mask of them."""
    by_level = counts.self_similarity(scoring.match, keep).to(scoring.device)
    terms = _terms(scoring.level_weights)
    return _total(terms, (_weighted(term, by_level) for term in terms))


def normalize(values: Tensor, rows: Tensor, columns: Tensor, which: Tensor | None = None) -> Tensor:
    """Divide in place by the root of both self-similarities. Where one is 0, so is the value.

    With `which`, row i has the self-similarity `rows[which[i]]`, and equal ones share their roots.
    """
    if which is not None and len(which) < 2 * len(rows):
        rows, which = rows.index_select(0, which), None
    scale = (rows.where(rows > 0, 1)[:, None] * columns.where(columns > 0, 1)).sqrt_()
    return values.div_(scale if which is None else scale.index_select(0, which))


def tiles(
    x: Counts,
    y: Counts,
    scoring: Scoring,
    shared: tuple[Tensor, Tensor] | None = None,
    *,
    drop_unseen: bool = False,
    mirror: bool = False,
) -> Iterator[Tile]:
    """The (x.num_rows, y.num_rows) kernel matrix.

    `shared` pairs columns of x with columns of y. Without it, x is y, and with `mirror` only one
    triangle is then computed.
    """
    same = shared is None
    if shared is None:  # a column that one row holds changes only the diagonal
        shared = (ops.nonzero(x.holders.sizes() > 1),) * 2
    keep = None
    if drop_unseen:
        keep = ops.zeros(len(x.holders), shared[0]).scatter_(0, shared[0], 1)
    x_self = self_similarity(x, scoring, keep)
    y_self = x_self if same else self_similarity(y, scoring)

    y_distinct, y_which = y_self, None
    if scoring.normalize and x.num_rows >= _MIN_STRIP and y_self.is_cpu:  # where roots are dear
        y_distinct, y_which = y_self.unique(return_inverse=True)

    y_entries, level = y.entries(shared[1]), y.level_of(shared[1])
    x_entries = y_entries if same else x.entries(shared[0]).to(y.device)
    if scoring.match == "min":
        x_entries, y_entries, level = _unary(x_entries, y_entries, level)
    level = level.to(scoring.device)
    terms = _terms(scoring.level_weights)
    column_weights = [ops.take(level.new_tensor(term.weights), level) for term in terms]
    bounds = [_bound(term, x, y, scoring.match) for term in terms]

    cells = max(scoring.budget // _CELL_BYTES, 1)
    y_blocks = _blocks(y_entries, y.num_rows, cells // max(min(_MIN_STRIP, x.num_rows), 1), scoring)
    x_blocks = y_blocks if same else _blocks(x_entries, x.num_rows, x.num_rows, scoring)
    for (x_rows, x_part), (y_rows, y_part) in product(x_blocks, y_blocks):
        if mirror and y_rows.start < x_rows.start:
            continue
        left = y_part.to(scoring.device)
        right = left if x_part is y_part else x_part.to(scoring.device)
        shape = (y_rows.stop - y_rows.start, x_rows.stop - x_rows.start)
        triangular = mirror and x_part is y_part
        width = min(_strip_width(shape[0], cells, scoring.device), shape[1])
        products = [
            Product(
                _scaled(left, weights) if set(term.weights) != {1} else left,
                right,
                shape,
                len(level),
                bound=bound,
                triangular=triangular,
                strip_width=width,
                budget=scoring.budget // (2 * len(terms)),
                backend=scoring.backend,
            )
            for term, weights, bound in zip(terms, column_weights, bounds, strict=True)
        ]
        for start in track(range(0, shape[1], width), "Comparing"):
            strip = slice(start, min(start + width, shape[1]))
            rows = slice(x_rows.start + strip.start, x_rows.start + strip.stop)
            columns = slice(rows.start if triangular else y_rows.start, y_rows.stop)
            values = _total(terms, (part.strip(strip) for part in products))
            if same and x_part is y_part:
                values = _with_diagonal(values, x_self[rows], rows.start - columns.start)
            if y_which is not None:
                values = normalize(values, y_distinct, x_self[rows], y_which[columns])
            elif scoring.normalize:
                values = normalize(values, y_self[columns], x_self[rows])
            yield Tile(rows, columns, values.T, mirror)


def _strip_width(height: int, cells: int, device: torch.device) -> int:
    width = cells // height
    if device.type == "cpu":  # within the cache, yet wide enough to spread each strip's overhead
        width = min(
            width,
            max(_CPU_TILE_CELLS // height, min(_MIN_STRIP, 8 * _CPU_TILE_CELLS // height), 16),
        )
    # An odd multiple of 8: transposing a strip whose width is a power of 2 thrashes the cache.
    return width // 16 * 16 + 8


def _bound(term: _Term, x: Counts, y: Counts, match: str) -> float:
    """No entry of the term exceeds this, by the Cauchy-Schwarz inequality."""
    a, b = (ops.largest(_weighted(term, side.self_similarity(match))) for side in (x, y))
    return (a * b) ** 0.5 + 1


def _scaled(entries: Entries, column_weights: Tensor) -> Entries:
    return entries._replace(value=entries.value * ops.take(column_weights, entries.column))


def _with_diagonal(values: Tensor, diagonal: Tensor, top: int) -> Tensor:
    width = values.shape[1]
    cell = ops.arange(width, values) * (width + 1) + top * width
    return values.view(-1).scatter_(0, cell, diagonal).view(-1, width)


def _unary(x: Entries, y: Entries, level: Tensor) -> tuple[Entries, Entries, Tensor]:
    """Write counts in unary, so that their dot product is their minimum."""

    def tallest(entries: Entries) -> Tensor:
        return ops.zeros(len(level), level).scatter_reduce_(
            0, entries.column, entries.value, "amax"
        )

    ptr = ops.offsets(torch.minimum(tallest(x), tallest(y)))
    total = int(ptr[-1])

    def expand(entries: Entries) -> Entries:
        height = torch.minimum(entries.value, ops.take(ptr.diff(), entries.column))
        _, entry, column = ops.ranges(ops.take(ptr, entries.column), height)
        ones = Entries(column, ops.take(entries.row, entry), torch.ones_like(column))
        return ones.at(ops.order_by(column, total))

    x_unary = expand(x)
    return x_unary, x_unary if x is y else expand(y), ops.take(level, ops.owners(ptr, total))


def _blocks(
    entries: Entries, num_rows: int, max_rows: int, scoring: Scoring
) -> list[tuple[slice, Entries]]:
    """Ranges of rows whose entries fit the budget, with the rows renumbered from 0."""
    if num_rows == 0:
        return []
    room = max(scoring.budget // _ENTRY_BYTES, 1)
    if num_rows <= max_rows and len(entries.row) <= room:
        return [(slice(0, num_rows), entries)]
    cost = ops.histogram(entries.row, num_rows).clamp(min=-(-room // max(max_rows, 1)))
    blocks = []
    for rows in ops.split_by_cost(cost, room):
        part = entries.at(ops.nonzero((entries.row >= rows.start) & (entries.row < rows.stop)))
        blocks.append((rows, part._replace(row=part.row - rows.start)))
    return blocks
