"""How much each item overlaps with the others of its kind."""

from libc.stdint cimport int32_t, int64_t

import numpy as np


cdef extern from "profiling/overlaps.h" nogil:
    void sum_partners(int32_t* shared, const int32_t* degrees, Py_ssize_t n, int32_t mine,
                      int64_t* sums)

cdef enum:
    FEW = 12  # visits to partners, which are quicker to list than to sweep for


cdef Py_ssize_t owner_of(Py_ssize_t item, const int64_t[::1] bounds) except -1:
    cdef Py_ssize_t low = 0, high = bounds.shape[0] - 1, middle
    while high - low > 1:
        middle = (low + high) // 2
        if bounds[middle] <= item:
            low = middle
        else:
            high = middle
    return low


def fill_overlaps(const int64_t[::1] ptr, const int64_t[::1] index, const int64_t[::1] other_ptr,
                  const int64_t[::1] other_index, const int32_t[::1] degrees,
                  const int64_t[::1] bounds, Py_ssize_t hub_size, double[:, ::1] counts,
                  double[:, :] shares, Py_ssize_t start, Py_ssize_t stop):
    """Fill (3, n) `counts` and (n, 4) `shares` for these items. `bounds` cuts the hypergraphs."""
    cdef Py_ssize_t at = owner_of(start, bounds), base = bounds[at]
    cdef Py_ssize_t end = bounds[owner_of(stop - 1, bounds) + 1]
    # Item j is at j - base. Pages that are never touched cost nothing.
    cdef int32_t[::1] shared = np.zeros(end - base, np.int32)
    cdef int32_t[:, ::1] listed = np.empty((3, end - base + 1), np.int32)
    cdef Py_ssize_t i, j, p, q, first, last, size, num_visits
    cdef int64_t sums[6]
    cdef int32_t mine
    cdef double partners
    with nogil:
        for i in range(start, stop):
            while bounds[at + 1] <= i:
                at += 1
            num_visits, mine = 0, degrees[i]
            for p in range(ptr[i], ptr[i + 1]):
                size = other_ptr[index[p] + 1] - other_ptr[index[p]]
                num_visits += size if size <= hub_size else 0
            size = bounds[at + 1] - bounds[at]
            if num_visits > FEW and size <= 3 * num_visits:  # then all its hypergraph is swept
                for p in range(ptr[i], ptr[i + 1]):
                    first, last = other_ptr[index[p]], other_ptr[index[p] + 1]
                    if last - first <= hub_size:
                        for q in range(first, last):
                            shared[other_index[q] - base] += 1
                shared[i - base], first = 0, bounds[at] - base
                sum_partners(&shared[first], &degrees[bounds[at]], size, mine, sums)
            else:
                size, shared[i - base] = 0, 1  # so that it is not listed as its own partner
                for p in range(ptr[i], ptr[i + 1]):
                    first, last = other_ptr[index[p]], other_ptr[index[p] + 1]
                    if last - first <= hub_size:
                        for q in range(first, last):
                            j = listed[0, size] = other_index[q] - base
                            size += shared[j] == 0
                            shared[j] += 1
                shared[i - base] = 0
                for p in range(size):
                    j = listed[0, p]
                    listed[1, p], listed[2, p], shared[j] = shared[j], degrees[j + base], 0
                sum_partners(&listed[1, 0], &listed[2, 0], size, mine, sums)
            partners = max(sums[0], 1)
            counts[0, i], counts[1, i], counts[2, i] = mine, sums[0], sums[1] / partners
            shares[i, 0] = sums[2] / partners / 1073741824.0
            for p in range(3, 6):
                shares[i, p - 2] = sums[p] / partners
