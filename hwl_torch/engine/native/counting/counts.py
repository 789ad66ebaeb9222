"""Counting colors."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise

import numpy as np
from torch import from_numpy

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.counts import Counts, level_ptr_of
from hwl_torch.engine.native.counting import _counts
from hwl_torch.engine.native.threads import for_each, in_parallel
from hwl_torch.engine.native.tools.arrays import int32, int64, select, transpose

_LONG = 200  # items in a hypergraph, past which counting by column is quicker
_CROWDED, _LINE = 256, 32  # items for each entry; and entries that span a cache line or two


def count(levels: Sequence[Groups], ptr: np.ndarray) -> Segments:
    columns = level_ptr_of(levels)
    column_ptr, sizes = np.zeros(columns[-1] + 1, np.int64), [0] * len(levels)
    ends = [column_ptr[start + 1 : stop + 1] for start, stop in pairwise(columns)]
    tallies = [_counts.Tally(int32(g.color), g.first.numel(), ptr) for g in levels]

    def size_level(i: int) -> None:
        sizes[i] = tallies[i].size_columns(ends[i])

    def fill_level(i: int) -> None:
        ends[i] += entries[i]
        own = slice(entries[i], entries[i + 1])
        if sizes[i] * _CROWDED > ptr[-1]:
            tallies[i].fill_columns(holder[own], times[own])
        else:  # apart, or threads would fight over the cache line between two levels
            apart = np.zeros((2, sizes[i] + 2 * _LINE), np.int32)[:, _LINE:-_LINE]
            tallies[i].fill_columns(apart[0], apart[1])
            holder[own], times[own] = apart

    last, work = len(levels) - 1, 4 * len(levels) * int(ptr[-1])
    for_each(lambda i: size_level(last - i), len(levels), work)  # later levels take longer
    entries = list(accumulate(sizes, initial=0))
    holder, times = np.empty(entries[-1], np.int32), np.zeros(entries[-1], np.int32)
    for_each(lambda i: fill_level(last - i), len(levels), work)
    return Segments(*map(from_numpy, (column_ptr, holder, times)))


def count_by_row(levels: Sequence[Groups], ptr: np.ndarray) -> Segments:
    """There are at most MAX_ELEMENTS columns."""
    sizes, total = np.diff(ptr), len(levels) * int(ptr[-1])
    if sizes @ sizes > _LONG * ptr[-1]:
        return transpose(count(levels, ptr), len(sizes), as_counts=True)
    found, times = np.empty((2, len(levels), ptr[-1] + _counts.PADDING), np.int32)
    bounds = np.empty((len(levels), len(ptr)), np.int64)

    def tally(i: int) -> None:
        color, first = levels[i]
        _counts.tally_rows(int32(color), first.numel(), ptr, found[i], times[i], bounds[i])

    for_each(tally, len(levels), 2 * total)
    row_ptr, shifts = bounds.sum(0), np.array(level_ptr_of(levels), np.int64)
    columns, counts = np.empty(row_ptr[-1], np.int32), np.empty(row_ptr[-1], np.int64)
    loop = partial(_counts.fill_rows, found, times, bounds, shifts, row_ptr, columns, counts)
    in_parallel(loop, len(sizes), 4 * len(columns))
    return Segments(*map(from_numpy, (row_ptr, columns, counts)))


def hashed_rows(levels: Sequence[np.ndarray], width: int, ptr: np.ndarray, tally: bool) -> Segments:
    columns = np.stack(levels, axis=1)
    columns -= columns // width * width  # NumPy divides in vectors, but takes remainders singly
    if not tally:
        return Segments(from_numpy(ptr * len(levels)), from_numpy(columns.ravel()))
    rows = np.arange(len(ptr), dtype=np.int64) << 32  # a cell is pair(row, column)
    cells = (columns | np.repeat(rows[:-1], np.diff(ptr))[:, None]).ravel()
    cells.sort()
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    distinct, times = cells[starts], np.diff(starts, append=len(cells))
    return Segments(
        *map(from_numpy, (np.searchsorted(distinct, rows), distinct & 2**32 - 1, times))
    )


def level_sums(counts: Counts, match: str, columns: np.ndarray | None) -> np.ndarray:
    holders, level_ptr = counts.holders, np.array(counts.level_ptr)
    if columns is not None:
        columns = np.sort(columns)
        holders, level_ptr = select(holders, columns), np.searchsorted(columns, level_ptr)
    holder, times, bounds = int32(holders.index), int32(holders.data), int64(holders.ptr)[level_ptr]
    sums = np.zeros((counts.num_levels, counts.num_rows), np.int64)
    loop = partial(_counts.add_own_products, holder, times, bounds, match == "dot", sums)
    in_parallel(loop, len(sums), len(holder))
    return sums
