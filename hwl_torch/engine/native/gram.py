"""The kernel matrix a row at a time, while the row is in the cache."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hwl_torch.engine.counts import NO_NEIGHBOR, Comparison, Counts
from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int32, int64, offsets
from hwl_torch.engine.native.threads import in_parallel

# A column is added as a vector if over 1 in 32 of y hold it, and enough of x to pay for making it.
_DENSE_SHARE, _DENSE_USES = 32, 4
_FLOAT32_SUM = 2**24


class Prepared(NamedTuple):
    rows: loops.Rows
    like: np.ndarray  # empty, in the type of the sums
    x_rows: tuple[np.ndarray, np.ndarray]
    work: int


def _level_peaks(counts: Counts, by_level: np.ndarray, match: str) -> np.ndarray:
    if (peaks := counts.memo.get((match, "peaks"))) is None:
        peaks = counts.memo[match, "peaks"] = by_level.max(1, initial=0).astype(float)
    return peaks


def prepare(
    comparison: Comparison, x_sums: np.ndarray, y_sums: np.ndarray, budget: int
) -> Prepared:
    """The sums are those of `Backend.level_sums`."""
    x, y, shared, terms, match, normalize, x_self, y_self = comparison
    x_ptr, y_ptr = int64(x.holders.ptr), int64(y.holders.ptr)
    if shared is None:  # a column that one row holds changes only the diagonal
        ours = theirs = np.flatnonzero(np.diff(y_ptr) > 1)
    else:
        ours, theirs = map(int64, shared)
    columns = np.empty((len(theirs), 4), np.int64)
    columns[:, 0], columns[:, 1], columns[:, 3] = y_ptr[theirs], y_ptr[theirs + 1], -1
    columns[:, 2] = np.searchsorted(y.level_ptr[1:], theirs, side="right")
    uses, holders = x_ptr[ours + 1] - x_ptr[ours], columns[:, 1] - columns[:, 0]

    weights = np.array([term.weights for term in terms], float)
    # No sum exceeds this, by the Cauchy-Schwarz inequality.
    bound = (
        weights @ np.sqrt(_level_peaks(x, x_sums, match) * _level_peaks(y, y_sums, match))
    ).max()
    dtype = np.float32 if bound + 1 < _FLOAT32_SUM else np.float64
    common = np.flatnonzero((holders * _DENSE_SHARE > y.num_rows) & (uses >= _DENSE_USES))
    if len(common) > (room := budget // (2 * (y.num_rows + 128))):
        common = common[np.argsort(-holders[common] * uses[common])[:room]]

    x_rows = loops.list_by_row(
        x_ptr, int32(x.holders.index), int32(x.holders.data), ours, x.num_rows
    )
    rows = loops.Rows(
        *x_rows,
        columns,
        int32(y.holders.index),
        int32(y.holders.data),
        weights,
        np.array([term.scale for term in terms], float),
        x_self.numpy(),
        y_self.numpy(),
        match == "min",
        normalize,
        shared is None,
    )
    rows.spread(common)
    products = int(uses @ np.minimum(holders, y.num_rows // _DENSE_SHARE + 1))
    return Prepared(
        rows, np.empty(0, dtype), x_rows, len(terms) * (x.num_rows * y.num_rows + 2 * products)
    )


def fill(comparison: Comparison, prepared: Prepared, out: np.ndarray) -> None:
    y_self = comparison.y_self.numpy()
    norms, which = np.where(y_self > 0, y_self, 1), np.arange(len(y_self), dtype=np.int32)
    order = np.arange(len(out), dtype=np.int64)
    if len(out) > 64:  # equal self-similarities share their roots, and equal rows all their work
        ptr, entries = prepared.x_rows
        order = np.lexsort((np.diff(offsets(entries[:, 0])[ptr]), comparison.x_self.numpy()))
        norms = norms[loops.Grouper(len(norms)).group(norms.view(np.int64), False, which)]
    loop = partial(loops.write_rows, prepared.rows, prepared.like, norms, which, order, out)
    in_parallel(loop, len(out), prepared.work + 3 * out.size, "Comparing")


def top_k(
    comparison: Comparison, prepared: Prepared, k: int, own_offset: int | None
) -> tuple[np.ndarray, np.ndarray]:
    y_self, shape = comparison.y_self.numpy(), (comparison.x.num_rows, k)
    factors = np.ones(len(y_self))
    if comparison.normalize:
        np.divide(1, np.sqrt(y_self), out=factors, where=y_self > 0)
    values, columns = np.full(shape, -np.inf), np.full(shape, NO_NEIGHBOR, np.int64)
    with np.errstate(over="ignore"):  # the narrow factors serve small integer weights only
        narrow = factors.astype(np.float32)
    offset = -shape[0] if own_offset is None else own_offset
    loop = partial(loops.keep_best, *prepared[:2], narrow, factors, offset, values, columns)
    in_parallel(loop, len(values) if len(y_self) else 0, prepared.work, "Comparing")
    return values, columns
