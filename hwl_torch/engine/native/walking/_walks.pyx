"""The walks of `engine/walking/returns.py`, a few at a time, through just what they reach."""

cimport cython
from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "walking/steps.h" nogil:
    enum:
        LANES

    ctypedef struct Side:
        const int64_t* ptr
        const int64_t* index
        const int32_t* row
        const int32_t* item
        Py_ssize_t num_rows
        double* values

    double ROUNDED(double value)
    void arrive(Side own, Side other)
    void move_along_pairs(Side own, Side next, const double* start_degrees, double* returns)
    void move_on(Side own, Side other, const double* shares, const double* start_degrees,
                 double* returns)

AT_ONCE = LANES


@cython.final
cdef class Reach:
    """The items of one kind that the walks have reached. Each has a row of values, from 1 on."""

    cdef const int64_t[::1] ptr, index
    cdef int32_t[::1] row, item
    cdef double[:, ::1] values
    cdef double[::1] shares  # 1 / (size - 1), or -1 for the size 1
    cdef Py_ssize_t num_rows, num_spread
    cdef int64_t num_incidences

    def __init__(self, ptr, index, Py_ssize_t largest):
        size = len(ptr) - 1
        room = min(size, LANES * largest) + 1  # pages that are never touched cost nothing
        self.ptr, self.index, self.row = ptr, index, np.zeros(size, np.int32)
        self.item, self.shares = np.empty(room, np.int32), np.zeros(room)
        self.values, self.num_rows, self.num_spread = np.zeros((room, LANES)), 1, 1

    cdef inline int add(self, Py_ssize_t item) except -1 nogil:
        cdef Py_ssize_t lane, row = self.num_rows
        cdef int64_t size = self.ptr[item + 1] - self.ptr[item]
        self.row[item], self.item[row] = row, item
        self.shares[row] = 1.0 / (size - 1) if size > 1 else -1
        for lane in range(LANES):
            self.values[row, lane] = 0
        self.num_rows += 1
        self.num_incidences += size
        return 0

    cdef int spread(self, Reach other) except -1 nogil:
        """Reach the neighbors of the items that were added since the last call."""
        cdef Py_ssize_t row, p, reached = self.num_rows
        for row in range(self.num_spread, reached):
            for p in range(self.ptr[self.item[row]], self.ptr[self.item[row] + 1]):
                if not other.row[self.index[p]]:
                    other.add(self.index[p])
        self.num_spread = reached
        return 0

    cdef int clear(self) except -1 nogil:
        cdef Py_ssize_t row
        for row in range(1, self.num_rows):
            self.row[self.item[row]] = 0
        self.num_rows, self.num_spread, self.num_incidences = 1, 1, 0
        return 0

    cdef Side side(self) noexcept nogil:
        return Side(&self.ptr[0], &self.index[0], &self.row[0], &self.item[0], self.num_rows,
                    &self.values[0, 0])


def walk(Reach own, Reach other, bint is_graph, Py_ssize_t first, Py_ssize_t stride,
         Py_ssize_t at_once, float[:, ::1] out, Py_ssize_t start, Py_ssize_t stop):
    """Fill blocks of `at_once` rows of `out`, and give the moves.

    Row i is of the item first + i * stride. For a graph, both sides have the other ends of each
    item's edges, and take turns to hold the values; its moves are not counted.
    """
    cdef double start_degrees[LANES]
    cdef double returns[2 * LANES]
    cdef Py_ssize_t block, lane, item, size, half, column, size_before, at, steps = out.shape[1]
    cdef int64_t moves = 0
    cdef Side now, next
    with nogil:
        for block in range(start, stop):
            size = min(at_once, out.shape[0] - block * at_once)
            for lane in range(LANES):
                item = first + (block * at_once + lane) * stride
                start_degrees[lane] = own.ptr[item + 1] - own.ptr[item] if lane < size else 0
                if start_degrees[lane]:
                    own.add(item)
                    own.values[own.row[item], lane] = ROUNDED(1.0 / start_degrees[lane])
            for half in range((steps + 1) // 2):
                if is_graph:
                    size_before = own.num_rows
                    own.spread(own)
                    now, next = own.side(), other.side()
                    if half % 2:
                        now.values, next.values = next.values, now.values
                        for at in range(size_before * LANES, own.num_rows * LANES):
                            now.values[at] = 0
                    move_along_pairs(now, next, start_degrees, returns)
                else:
                    own.spread(other)
                    other.spread(own)
                    arrive(own.side(), other.side())
                    move_on(own.side(), other.side(), &other.shares[0], start_degrees, returns)
                    moves += other.num_incidences
                for column in range(2 * half, min(2 * half + 2, steps)):
                    for lane in range(size):
                        out[block * at_once + lane, column] = returns[column % 2 * LANES + lane]
            own.clear()
            other.clear()
    return moves
