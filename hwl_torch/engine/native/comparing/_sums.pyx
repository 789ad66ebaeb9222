"""The sums of one row of a kernel matrix."""

cimport cython
from libc.stdint cimport int32_t, uint16_t

from hwl_torch.engine.native.comparing._rows cimport Dense, Rare, Rows
from hwl_torch.engine.native.comparing.vectors cimport (
    BROAD, HALF, NARROW, NARROW_ANEW, STRIDE, Addend, add_scaled_double, add_scaled_float,
    add_small_double, add_small_float, padded, real_t,
)

import numpy as np


cdef enum:
    ADDED_AT_ONCE = 64
    BYTE = 255
    WORD = 65535


@cython.final
cdef class Sums:
    """One row of a kernel matrix before it is normalized: `narrow` if it is plain, else `total`."""

    def __init__(self, Rows rows):
        cdef Py_ssize_t n = rows.y.own.shape[0]
        self.rows = rows
        if rows.is_narrow:
            self.narrow = np.empty(padded(n), np.float32)
        else:
            self.broad = np.empty(padded(n))
        if not rows.is_plain:
            self.total = np.empty(n)

    cdef int compute(self, Py_ssize_t i) except -1 nogil:
        cdef Py_ssize_t term, j, first = self.first, n = self.rows.y.own.shape[0]
        if self.rows.is_plain:
            return sum_term(self.rows, i, 0, self.narrow, first)
        for j in range(first, n):
            self.total[j] = 0
        for term in range(self.rows.scales.shape[0]):
            if self.rows.is_narrow:
                sum_term(self.rows, i, term, self.narrow, first)
                add_scaled_float(&self.total[first], &self.narrow[first], self.rows.scales[term],
                                 n - first)
            else:
                sum_term(self.rows, i, term, self.broad, first)
                add_scaled_double(&self.total[first], &self.broad[first], self.rows.scales[term],
                                  n - first)
        return 0


cdef int sum_term(Rows rows, Py_ssize_t i, Py_ssize_t term, real_t[::1] sums,
                  Py_ssize_t first) except -1 nogil:
    """Row i of one integer term."""
    cdef Py_ssize_t e, p, begin
    cdef Rare column
    cdef real_t weight
    cdef int32_t count
    for p in range(first, sums.shape[0]):
        sums[p] = 0
    add_dense(rows, i, term, sums, first)
    for e in range(rows.rare_entries.bounds[i], rows.rare_entries.bounds[i + 1]):
        column, count = rows.rare[rows.rare_entries.column[e]], rows.rare_entries.count[e]
        weight = <real_t>rows.weights[term, column.level]
        if weight == 0:
            continue
        begin = first_from(rows, column, first) if first else column.start
        if rows.minimum:
            for p in range(begin, column.start + column.size):
                sums[rows.y.row[p]] += weight * min(count, rows.y.times[p])
        else:
            weight *= count
            for p in range(begin, column.start + column.size):
                sums[rows.y.row[p]] += weight * rows.y.times[p]
    return 0


cdef inline Py_ssize_t first_from(Rows rows, Rare column, Py_ssize_t first) except -1 nogil:
    cdef Py_ssize_t low = column.start, high = column.start + column.size, middle
    while low < high:
        middle = (low + high) // 2
        if rows.y.row[middle] < first:
            low = middle + 1
        else:
            high = middle
    return low


cdef int add_dense(Rows rows, Py_ssize_t i, Py_ssize_t term, real_t[::1] sums,
                   Py_ssize_t first) except -1 nogil:
    """Chooses the way of each addend, so that no sum in lanes.h passes a byte or a word."""
    cdef Addend waiting[ADDED_AT_ONCE]
    cdef double weight, peak  # the most that an addend gives any sum
    cdef double load = 0, narrow_load = 0  # the peaks that wait: all, and those in one byte
    cdef Py_ssize_t e, at, num_waiting = 0
    cdef Dense column
    cdef int32_t most
    cdef uint16_t way
    for e in range(rows.dense_entries.bounds[i], rows.dense_entries.bounds[i + 1]):
        at, most = rows.dense_entries.column[e], rows.dense_entries.count[e]
        column = rows.dense[at]
        weight = rows.weights[term, column.level]
        if not rows.minimum:
            weight, most = weight * most, BYTE
        most = min(most, column.tallest)
        peak = weight * most
        if peak > WORD:
            add_large(sums, rows.vectors[at], <real_t>weight, most, first)
        elif peak:
            if num_waiting == ADDED_AT_ONCE or load + peak > WORD:
                add_small(sums, waiting, num_waiting, rows.minimum, first)
                num_waiting, load, narrow_load = 0, 0, 0
            if peak > BYTE:
                way = BROAD
            elif narrow_load + peak > BYTE:
                way, narrow_load = NARROW_ANEW, peak
            else:
                way, narrow_load = NARROW, narrow_load + peak
            waiting[num_waiting] = Addend(&rows.vectors[at, first // 2], <uint16_t>weight, most,
                                          way)
            num_waiting, load = num_waiting + 1, load + peak
    if num_waiting:
        add_small(sums, waiting, num_waiting, rows.minimum, first)
    return 0


cdef int add_large(real_t[::1] sums, const uint16_t[::1] column, real_t weight,
                   int32_t most, Py_ssize_t first) except -1 nogil:
    cdef Py_ssize_t block, t
    cdef int32_t word
    for block in range(first // STRIDE, column.shape[0] // HALF):
        for t in range(HALF):
            word = column[block * HALF + t]
            sums[block * STRIDE + t] += weight * min(word & 255, most)
            sums[block * STRIDE + HALF + t] += weight * min(word >> 8, most)
    return 0


cdef inline int add_small(real_t[::1] sums, const Addend* addends, Py_ssize_t size,
                          bint minimum, Py_ssize_t first) except -1 nogil:
    if real_t is float:
        add_small_float(&sums[first], addends, size, minimum, sums.shape[0] - first)
    else:
        add_small_double(&sums[first], addends, size, minimum, sums.shape[0] - first)
    return 0
