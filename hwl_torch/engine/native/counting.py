"""Counting colors."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from torch import from_numpy

from hwl_torch.engine.counts import Counts
from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int32, int64, select
from hwl_torch.engine.native.threads import for_each
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.segments import Segments


def count(levels: Sequence[Groups], ptr: np.ndarray) -> Segments:
    colors = [int32(groups.color) for groups in levels]
    columns = list(accumulate((groups.first.numel() for groups in levels), initial=0))
    state, work = np.zeros((columns[-1], 2), np.int32), 4 * len(levels) * len(colors[0])
    states = [state[columns[i] : columns[i + 1]] for i in range(len(levels))]
    for_each(lambda i: loops.count_holders(colors[i], ptr, states[i]), len(levels), work)

    entries = list(accumulate((int(part[:, 1].sum()) for part in states), initial=0))
    column_ptr = np.zeros(columns[-1] + 1, np.int64)
    holder, times = np.empty(entries[-1], np.int32), np.zeros(entries[-1], np.int32)

    def list_level(i: int) -> None:
        ends, at = column_ptr[columns[i] + 1 : columns[i + 1] + 1], slice(*entries[i : i + 2])
        loops.list_holders(colors[i], ptr, states[i], entries[i], ends, holder[at], times[at])

    for_each(list_level, len(levels), work)
    return Segments(from_numpy(column_ptr), from_numpy(holder), from_numpy(times))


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

    def add_level(i: int) -> None:
        at = slice(*bounds[i : i + 2])
        loops.add_own_products(holder[at], times[at], match == "dot", sums[i])

    for_each(add_level, len(sums), 2 * len(holder))
    return sums
