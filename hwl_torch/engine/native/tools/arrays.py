"""Tensors as the arrays that the loops take, and moving rows of them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.native.threads import for_each, in_order, in_parallel
from hwl_torch.engine.native.tools import _arrays

LANE, _TURN = 2**16, 2**21  # entries: the least for a lane, and the most between two of its stops
_FEW = 1024  # NumPy gathers so few in less time than calling a loop takes
ABSENT = {kind: np.empty(0, kind) for kind in (np.int32, np.int64)}


def int32(values: Tensor | None) -> np.ndarray:
    return ABSENT[np.int32] if values is None else np.ascontiguousarray(values.numpy(), np.int32)


def int64(values: Tensor | None) -> np.ndarray:
    return ABSENT[np.int64] if values is None else np.ascontiguousarray(values.numpy(), np.int64)


def neighbors_of(segments: Segments) -> _arrays.Neighbors:
    role = None if segments.data is None else int64(segments.data)
    return _arrays.Neighbors(int64(segments.ptr), int64(segments.index), role)


def parts_of(segments: Segments | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`ptr`, `index` and `data`, all in the type of `index`."""
    if segments is None:
        return (ABSENT[np.int32],) * 3
    convert = int32 if segments.index.element_size() == 4 else int64
    return convert(segments.ptr), convert(segments.index), convert(segments.data)


def offsets(sizes: np.ndarray) -> np.ndarray:
    result = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=result[1:])
    return result


def take(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    if len(index) < _FEW:
        return values.take(index)
    out = np.empty(len(index), values.dtype)
    in_parallel(partial(_arrays.take, values, index, out), len(index), 2 * len(index))
    return out


def select(segments: Segments, rows: np.ndarray) -> Segments:
    old = segments.ptr.numpy()
    source = take(old, rows).astype(np.int64, copy=False)
    ptr = offsets(take(old[1:], rows) - source)

    def copy(values: Tensor) -> Tensor:
        out = np.empty(ptr[-1], values.numpy().dtype)
        work = 8 * len(rows) + len(out)
        in_parallel(partial(_arrays.copy_rows, values.numpy(), source, ptr, out), len(rows), work)
        return from_numpy(out)

    data = None if segments.data is None else copy(segments.data)
    return Segments(from_numpy(ptr), copy(segments.index), data)


def _bounds(values: np.ndarray, bound: int) -> np.ndarray:
    """Where each value begins, once they are sorted."""
    counts = np.zeros(bound, np.int64)
    in_order(partial(_arrays.count_values, values, counts), len(values), 4 * len(values))
    return offsets(counts)


def counting_sort(values: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each value in [0, bound) begins, and the stable order."""
    ptr, order = _bounds(values, bound), np.empty(len(values), np.int64)
    in_order(partial(_arrays.place_values, values, ptr.copy(), order), len(values), 8 * len(values))
    return ptr, order


def transpose_rows(
    parts: Sequence[np.ndarray],
    num_columns: int,
    rows: np.ndarray | None = None,
    as_counts: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each column, the positions of those of `rows`, or of all, that hold it; with their data.

    `parts` are an int64 ptr, and an index and data of one type. Each lane takes a run of the rows,
    and has its own places in every column. `as_counts` gives int64 data, and is quickest where
    most of it is 1.
    """
    ptr, index, data = parts
    if rows is not None and len(rows) == 0:
        return np.zeros(num_columns + 1, np.int64), index[:0], data[:0]
    chosen, runs = ABSENT[np.int64] if rows is None else rows, _runs(ptr, rows, num_columns)
    cursors = np.zeros((len(runs[0]), num_columns), np.int64)

    def in_lanes(loop: Callable[[np.ndarray, int, int], object]) -> None:
        def advance(turn: list[list[int]], lane: int) -> None:
            loop(cursors[lane], *turn[lane])

        for turn in runs:
            for_each(partial(advance, turn), len(turn), 4 * LANE * (len(turn) - 1))

    in_lanes(partial(_arrays.count_columns, ptr, chosen, index))
    new_ptr = _arrays.share_rows(cursors)
    new_index = np.empty(new_ptr[-1], index.dtype)
    new_data = np.empty(new_ptr[-1] if len(data) else 0, np.int64 if as_counts else index.dtype)
    if as_counts:
        in_parallel(lambda start, stop: new_data[start:stop].fill(1), len(new_data), len(new_data))
    in_lanes(
        partial(
            _arrays.deal_rows, ptr, chosen, index, data, new_index, new_data, 1 if as_counts else -1
        )
    )
    return new_ptr, new_index, new_data


def _runs(ptr: np.ndarray, rows: np.ndarray | None, num_columns: int) -> list[list[list[int]]]:
    """The (start, stop) of each lane at each turn. Between two turns, Ctrl-C is noticed."""
    num_rows = len(ptr) - 1 if rows is None else len(rows)
    if ptr[-1] < 8 * LANE:
        return [[[0, num_rows]]]
    ends = ptr if rows is None else offsets(ptr[rows + 1] - ptr[rows])
    size = int(ends[-1])
    num_lanes = max(
        min(size // LANE, size // (8 * num_columns + 1), max(torch.get_num_threads(), 2)), 1
    )
    num_runs = num_lanes * (size // (num_lanes * _TURN) + 1)
    cuts = np.r_[0, np.searchsorted(ends, np.arange(1, num_runs) * size // num_runs), num_rows]
    return np.stack([cuts[:-1], cuts[1:]], 1).reshape(num_lanes, -1, 2).swapaxes(0, 1).tolist()


def transpose(segments: Segments, num_columns: int, as_counts: bool = False) -> Segments:
    convert = int32 if segments.index.element_size() == 4 else int64
    parts = int64(segments.ptr), convert(segments.index), convert(segments.data)
    ptr, index, data = map(from_numpy, transpose_rows(parts, num_columns, None, as_counts))
    return Segments(ptr, index, None if segments.data is None else data)


def adjacency(structure: Structure) -> Segments | None:
    ends = other_ends(structure.memberships, structure.members)
    return None if ends is None else Segments(structure.memberships.ptr, from_numpy(ends))


def other_ends(memberships: Segments, edges: Segments) -> np.ndarray | None:
    if not _arrays.all_have_two(members := neighbors_of(edges)):
        return None
    ends = np.empty(memberships.index.numel(), np.int64)
    loop = partial(_arrays.other_ends, members, neighbors_of(memberships), ends)
    in_parallel(loop, len(memberships), 2 * len(ends))
    return ends


def _sorted_within_edges(vertex: np.ndarray, edge: np.ndarray, num_edges: int) -> Segments:
    ptr, index = _bounds(edge, num_edges), np.empty_like(vertex)

    def sort(start: int, stop: int) -> None:
        span = slice(ptr[start], ptr[stop])
        keys = np.left_shift(edge[span], 32, out=index[span])  # pair(edge, vertex)
        keys |= vertex[span]
        keys.sort()
        keys &= 2**32 - 1

    in_parallel(sort, num_edges, 16 * len(index))
    return Segments(from_numpy(ptr), from_numpy(index), None)


def _sorted_from_any_order(
    vertex: np.ndarray, edge: np.ndarray, role: np.ndarray | None, shape: tuple[int, int]
) -> Segments:
    """Stable sorts by role, by vertex and, in transposing, by edge."""
    if role is not None:
        order = counting_sort(role, int(role.max(initial=0)) + 1)[1]
        vertex, edge, role = (take(column, order) for column in (vertex, edge, role))
    ptr, order = counting_sort(vertex, shape[0])
    roles = None if role is None else from_numpy(take(role, order))
    return transpose(Segments(from_numpy(ptr), from_numpy(take(edge, order)), roles), shape[1])


def members(
    vertex: np.ndarray, edge: np.ndarray, role: np.ndarray | None, shape: tuple[int, int]
) -> Segments:
    """Once they are sorted, repeats are adjacent."""
    if role is None and (edge[1:] >= edge[:-1]).all():  # as most files list them
        result = _sorted_within_edges(vertex, edge, shape[1])
    else:
        result = _sorted_from_any_order(vertex, edge, role, shape)
    ptr, index, data = parts_of(result)
    is_new = np.ones(len(index) + 1, bool)
    np.not_equal(index[1:], index[:-1], out=is_new[1:-1])
    if role is not None:
        is_new[1:-1] |= data[1:] != data[:-1]
    is_new[ptr] = True
    if is_new.all():
        return result
    roles = None if role is None else from_numpy(data[is_new[:-1]])
    return Segments(from_numpy(offsets(is_new)[ptr]), from_numpy(index[is_new[:-1]]), roles)
