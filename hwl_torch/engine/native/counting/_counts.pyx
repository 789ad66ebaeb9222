"""For each color, the hypergraphs that have it and how often."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.tools.common cimport AHEAD, IN_CACHE, PREFETCH_FAR

import numpy as np


cdef extern from "counting/rows.h" nogil:
    enum:
        AT_ONCE

    void sort_row(const int32_t* color, const int32_t* times, Py_ssize_t n, int32_t shift,
                  int32_t* columns, int64_t* counts)

PADDING = AT_ONCE


cdef packed struct Seen:
    int32_t row  # the last hypergraph that had the color
    int32_t place  # of that hypergraph's entry; one before the color's first, if there is none


SEEN = np.dtype([("row", np.int32), ("place", np.int32)])


@cython.final
cdef class Tally:
    """One level's counts, in two passes over its items: to size the columns, and to fill them."""

    cdef Seen[::1] seen  # for each color
    cdef const int32_t[::1] color
    cdef const int64_t[::1] ptr
    cdef Py_ssize_t far  # up to where a loop fetches ahead

    def __init__(self, color, Py_ssize_t num_colors, ptr):
        self.color, self.ptr, self.seen = color, ptr, np.empty(num_colors, SEEN)
        self.far = len(color) - 2 * AHEAD if num_colors > IN_CACHE else 0

    def size_columns(self, int64_t[::1] ends):
        """Write where each column ends, counted from the level's first entry."""
        cdef Seen[::1] seen = self.seen
        cdef const int32_t[::1] color = self.color
        cdef const int64_t[::1] ptr = self.ptr
        cdef Py_ssize_t far = self.far, row, i, c, total = 0
        with nogil:
            for c in range(seen.shape[0]):
                seen[c] = Seen(-1, -1)
            for row in range(ptr.shape[0] - 1):
                for i in range(ptr[row], ptr[row + 1]):
                    if i < far:
                        PREFETCH_FAR(&seen[color[i + 2 * AHEAD]])
                    c = color[i]
                    seen[c] = Seen(row, seen[c].place + (seen[c].row != row))
            for c in range(seen.shape[0]):
                ends[c] = total + seen[c].place + 1
                seen[c], total = Seen(-1, total - 1), ends[c]
        return total

    def fill_columns(self, int32_t[::1] holder, int32_t[::1] times):
        """Write the level's entries. `times` is all 0 beforehand."""
        cdef Seen[::1] seen = self.seen
        cdef const int32_t[::1] color = self.color
        cdef const int64_t[::1] ptr = self.ptr
        cdef Py_ssize_t far = self.far, row, i, c, at
        with nogil:
            for row in range(ptr.shape[0] - 1):
                for i in range(ptr[row], ptr[row + 1]):
                    if i < far:
                        PREFETCH_FAR(&seen[color[i + 2 * AHEAD]])
                        at = min(seen[color[i + AHEAD]].place + 1, holder.shape[0] - 1)
                        PREFETCH_FAR(&holder[at])
                        PREFETCH_FAR(&times[at])
                    c = color[i]
                    at = seen[c].place + (seen[c].row != row)
                    seen[c], holder[at] = Seen(row, at), row
                    times[at] += 1


def tally_rows(const int32_t[::1] color, Py_ssize_t num_colors, const int64_t[::1] ptr,
               int32_t[::1] found, int32_t[::1] times, int64_t[::1] bounds):
    """At one level, each hypergraph's distinct colors as they come, and their counts."""
    # For each color, the last hypergraph that had it, and how often.
    cdef int32_t[:, ::1] seen = np.full((num_colors, 2), -1, np.int32)
    cdef Py_ssize_t row, i, c, size = 0
    cdef Py_ssize_t far = color.shape[0] - 2 * AHEAD if num_colors > IN_CACHE else 0
    cdef bint is_new
    with nogil:
        bounds[0] = 0
        for row in range(ptr.shape[0] - 1):
            for i in range(ptr[row], ptr[row + 1]):
                if i < far:
                    PREFETCH_FAR(&seen[color[i + 2 * AHEAD], 0])
                c = found[size] = color[i]  # it stays only if it is new: a branch would be slower
                is_new = seen[c, 0] != row
                seen[c, 0], seen[c, 1] = row, (seen[c, 1] & (is_new - 1)) + 1
                size += is_new
            for i in range(bounds[row], size):
                times[i] = seen[found[i], 1]
            bounds[row + 1] = size


def fill_rows(const int32_t[:, ::1] found, const int32_t[:, ::1] times,
              const int64_t[:, ::1] bounds, const int64_t[::1] shifts, const int64_t[::1] row_ptr,
              int32_t[::1] columns, int64_t[::1] counts, Py_ssize_t start, Py_ssize_t stop):
    """These hypergraphs' entries, from `tally_rows` of each level and PADDING behind it."""
    cdef Py_ssize_t row, level, begin, size, at
    with nogil:
        for row in range(start, stop):
            at = row_ptr[row]
            for level in range(found.shape[0]):
                begin = bounds[level, row]
                size = bounds[level, row + 1] - begin
                if size:
                    sort_row(&found[level, begin], &times[level, begin], size, shifts[level],
                             &columns[at], &counts[at])
                at += size


def add_own_products(const int32_t[::1] holder, const int32_t[::1] times, const int64_t[::1] bounds,
                     bint square, int64_t[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop):
    """For each of these levels, add each count, or its square, to its hypergraph's sum."""
    cdef Py_ssize_t level, p
    with nogil:
        for level in range(start, stop):
            for p in range(bounds[level], bounds[level + 1]):
                sums[level, holder[p]] += <int64_t>times[p] * (times[p] if square else 1)
