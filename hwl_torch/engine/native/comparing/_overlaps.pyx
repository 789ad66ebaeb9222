"""How much each item overlaps with the others of its kind."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


def sum_overlaps(const int64_t[::1] ptr, const int64_t[::1] index, const int64_t[::1] other_ptr,
                 const int64_t[::1] other_index, Py_ssize_t hub_size, int64_t[:, ::1] sums,
                 Py_ssize_t start, Py_ssize_t stop):
    """Fill the rows of `sums`, (n, 6), which start at 0. See `Backend.overlaps`."""
    # Pages that are never touched cost nothing, so these are as cheap as the range is short.
    cdef int32_t[::1] shared = np.zeros(sums.shape[0], np.int32)
    cdef int32_t[::1] partners = np.empty(sums.shape[0] + 1, np.int32)
    cdef Py_ssize_t i, p, q, j, size
    cdef int64_t w, mine, theirs
    with nogil:
        for i in range(start, stop):
            size, mine = 0, ptr[i + 1] - ptr[i]
            for p in range(ptr[i], ptr[i + 1]):
                if other_ptr[index[p] + 1] - other_ptr[index[p]] > hub_size:
                    continue
                for q in range(other_ptr[index[p]], other_ptr[index[p] + 1]):
                    j = partners[size] = other_index[q]
                    size += shared[j] == 0
                    shared[j] += 1
            for p in range(size):
                j = partners[p]
                w, theirs, shared[j] = shared[j], ptr[j + 1] - ptr[j], 0
                if j != i:
                    sums[i, 0] += 1
                    sums[i, 1] += w
                    sums[i, 2] += (w << 30) // (mine + theirs - w)
                    sums[i, 3] += w == mine
                    sums[i, 4] += w == theirs
                    sums[i, 5] += w == 1
