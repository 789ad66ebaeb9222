"""Counting colors."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

import numpy as np
from torch import from_numpy

from hwl_torch.engine.counts import Counts
from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int32, int64, select, share_rows
from hwl_torch.engine.native.threads import for_each, in_order, in_parallel
from hwl_torch.engine.ops import MAX_ELEMENTS, Groups
from hwl_torch.engine.segments import Segments

LANE = 2**16  # entries, at the least


def count(levels: Sequence[Groups], ptr: np.ndarray) -> Segments:
    sizes = [groups.first.numel() for groups in levels]
    tallies = [
        loops.Tally(int32(g.color), size, ptr) for g, size in zip(levels, sizes, strict=True)
    ]
    work = 2 * len(levels) * int(ptr[-1])
    for_each(lambda i: tallies[~i].count(), len(levels), work)  # later levels take longer

    columns = list(accumulate(sizes, initial=0))
    entries = list(accumulate([level.size for level in tallies], initial=0))
    column_ptr = np.zeros(columns[-1] + 1, np.int64)
    holders = column_ptr, np.empty(entries[-1], np.int32), np.empty(entries[-1], np.int32)

    def list_level(i: int) -> None:
        tallies[~i].list_holders(columns[~i - 1], entries[~i - 1], *holders)

    for_each(list_level, len(levels), 4 * entries[-1])
    return Segments(*map(from_numpy, holders))


def by_row(counts: Counts) -> Segments:
    """Each lane takes a run of the entries, and has its own places in every row."""
    holders, num_rows = counts.holders, counts.num_rows
    ptr, holder, times = int64(holders.ptr), int32(holders.index), int32(holders.data)
    size = len(holder)
    num_lanes = max(min(size // LANE, size // (8 * num_rows + 1), 8), 1)
    lanes = [size * i // num_lanes for i in range(num_lanes + 1)]
    cursors = np.zeros((num_lanes, num_rows), np.int64)

    def in_lanes(loop: Callable[[np.ndarray, int, int], object]) -> None:
        def advance(start: int, stop: int) -> None:
            def lane(i: int) -> None:
                loop(cursors[i], *(min(lanes[i] + at, lanes[i + 1]) for at in (start, stop)))

            for_each(lane, num_lanes, 4 * num_lanes * (stop - start))

        in_order(advance, size // num_lanes + 1, 8 * size)

    in_lanes(partial(loops.count_values, holder))
    row_ptr, cursors[:] = share_rows(cursors)
    column = np.empty(size, np.int32 if len(ptr) <= MAX_ELEMENTS else np.int64)
    values = np.ones(size, np.int64)
    in_lanes(partial(loops.list_by_row, ptr, holder, times, column, values))
    return Segments(*map(from_numpy, (row_ptr, column, values)))


def tally(columns: np.ndarray, ptr: np.ndarray) -> Segments:
    rows = np.arange(len(ptr), dtype=np.int64) << 32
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
    loop = partial(loops.add_own_products, holder, times, bounds, match == "dot", sums)
    in_parallel(loop, len(sums), len(holder))
    return sums
