"""The kernel matrix a row at a time, while the row is in the cache."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.ops import slices
from hwl_torch.engine.contract.counts import NO_NEIGHBOR, Comparison, Counts
from hwl_torch.engine.native.coloring._grouping import Grouper
from hwl_torch.engine.native.comparing import _matrix, _rows, _top_k
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.native.tools.arrays import int32, int64, transpose_rows

_FLOAT32_SUM = 2**24
_HASH_BITS = 24
# Like rows are written together, but only within a band of about so many bytes. A range of rows
# from all over a large matrix would wait seconds for new pages, and keep Ctrl-C waiting too.
BAND = 2**27


class Prepared(NamedTuple):
    rows: _rows.Rows
    work: int


def _level_peaks(counts: Counts, by_level: np.ndarray, match: str) -> np.ndarray:
    if (peaks := counts.memo.get((match, "peaks"))) is None:
        peaks = counts.memo[match, "peaks"] = by_level.max(1, initial=0).astype(float)
    return peaks


def prepare(
    comparison: Comparison, x_sums: np.ndarray, y_sums: np.ndarray, budget: int
) -> Prepared:
    """The sums are those of `Backend.level_sums`."""
    x, y, shared, terms, match, normalize, x_self, y_self, tanimoto = comparison
    by_column = columns_of(x)
    ours = theirs = _holders(by_column, x_self, None if shared is None else int64(shared[0]))
    if shared is not None:
        theirs = _holders(columns_of(y), y_self, int64(shared[1]))
    weights = np.array([term.weights for term in terms], float)
    # No sum exceeds this, by the Cauchy-Schwarz inequality.
    peaks = np.sqrt(_level_peaks(x, x_sums, match) * _level_peaks(y, y_sums, match))
    rows = _rows.Rows(
        ours,
        theirs,
        np.array(y.level_ptr, np.int64),
        weights,
        np.array([term.scale for term in terms], float),
        minimum=match == "min",
        normalize=normalize,
        tanimoto=normalize and tanimoto,
        is_narrow=max((weights @ peaks).tolist()) + 1 < _FLOAT32_SUM,
        most_dense=budget // (2 * (y.num_rows + 256)),
    )

    def entries(columns: np.ndarray) -> _rows.Entries:
        return _rows.Entries(*transpose_rows(by_column, x.num_rows, columns))

    parts: list[Callable[[], None]] = [
        lambda: setattr(rows, "rare_entries", entries(rows.rare_in_x)),
        lambda: setattr(rows, "dense_entries", entries(rows.dense_in_x)),
        rows.make_vectors,
    ]
    for_each(lambda i: parts[i](), len(parts), 8 * rows.num_entries)
    return Prepared(rows, len(terms) * (x.num_rows * y.num_rows + 2 * rows.products))


def columns_of(counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return int64(counts.holders.ptr), int32(counts.holders.index), int32(counts.holders.data)


def _holders(parts: Sequence[np.ndarray], own: Tensor, shared: np.ndarray | None) -> _rows.Holders:
    ptr, row, times = parts
    if shared is None:  # a column that one row holds changes only the diagonal
        shared = (ptr[1:] - ptr[:-1] > 1).nonzero()[0]
    return _rows.Holders(ptr, row, times, own.numpy(), shared)


def _likeness(rows: _rows.Rows, comparison: Comparison) -> np.ndarray:
    """Sorted by this, rows with one norm come together, and among them the equal rows.

    It is the bits of the norm, with a hash of the row's columns in place of the lowest.
    """
    hashes = rows.dense_entries.hashes + 3 * rows.rare_entries.hashes
    norm = comparison.x_self.numpy().view(np.uint64)
    return norm >> _HASH_BITS << _HASH_BITS | hashes >> 64 - _HASH_BITS


def _writer(
    comparison: Comparison, prepared: Prepared, order: np.ndarray, out: np.ndarray, first: int = 0
) -> _matrix.Writer:
    y_self = comparison.y_self.numpy()
    norms, which = np.where(y_self > 0, y_self, 1), np.arange(len(y_self), dtype=np.int32)
    if len(out) > 64 and not comparison.tanimoto:  # equal self-similarities share their roots
        norms = norms[Grouper(len(norms), False).group(norms.view(np.int64), which)]
    return _matrix.Writer(prepared.rows, order, norms, which, out, first)


def fill(comparison: Comparison, prepared: Prepared, out: np.ndarray) -> None:
    likeness, num_bands = _likeness(prepared.rows, comparison), out.nbytes // BAND
    if num_bands > 1:
        order = np.lexsort((likeness, np.arange(len(out)) * num_bands // len(out)))
    else:
        order = likeness.argsort()
    writer = _writer(comparison, prepared, order, out)
    in_parallel(writer.write, len(out), prepared.work + 2 * out.size, "Comparing")


def product(comparison: Comparison, prepared: Prepared, vectors: Tensor) -> Tensor:
    """A band of rows at a time. Where x is y, the part right of the diagonal serves twice."""
    size, width, dtype = comparison.x.num_rows, comparison.y.num_rows, vectors.numpy().dtype
    height = min(max(BAND // (width * dtype.itemsize), 1), size)
    room, likeness = np.empty((height, width), dtype), _likeness(prepared.rows, comparison)
    # A few vectors are multiplied twice as fast when they are rows.
    vectors, total = vectors.T.contiguous(), vectors.new_zeros(vectors.shape[1], size)
    for rows in slices(size, height):
        order = likeness[rows].argsort() + rows.start
        out, left = room[: len(order)], rows.start if comparison.shared is None else 0
        writer = _writer(comparison, prepared, order, out, rows.start)
        in_parallel(writer.write, len(out), prepared.work * len(out) // size + 2 * out.size)
        total[:, rows] += vectors[:, left:] @ from_numpy(out[:, left:]).T
        if comparison.shared is None:
            total[:, rows.stop :].addmm_(vectors[:, rows], from_numpy(out[:, rows.stop :]))
    return total.T


def factors_of(comparison: Comparison) -> tuple[np.ndarray, np.ndarray]:
    """By which `_top_k` passes over small sums, in float32 and in float64."""
    y_self = comparison.y_self.numpy()
    factors = np.ones(len(y_self))
    if comparison.normalize:
        np.divide(1, np.sqrt(y_self), out=factors, where=y_self > 0)
    with np.errstate(over="ignore"):  # the narrow ones serve small integer weights only
        return factors.astype(np.float32), factors


def top_k(
    comparison: Comparison, prepared: Prepared, k: int, own_offset: int | None
) -> tuple[np.ndarray, np.ndarray]:
    shape = comparison.x.num_rows, k
    values, columns = np.full(shape, -np.inf), np.full(shape, NO_NEIGHBOR, np.int64)
    offset = -shape[0] if own_offset is None else own_offset
    loop = partial(
        _top_k.keep_best, prepared.rows, *factors_of(comparison), offset, values, columns
    )
    in_parallel(loop, len(values) if comparison.y.num_rows else 0, prepared.work, "Comparing")
    return values, columns
