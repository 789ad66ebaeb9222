"""The keys of each step, for a range of items or for one block of hypergraphs after another."""

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint64_t

from hwl_torch.engine.native.tools._arrays cimport Neighbors
from hwl_torch.engine.native.tools.common cimport GOLDEN, combine, mix, pair

import numpy as np


cdef extern from "Python.h" nogil:
    PyObject* PyTuple_GET_ITEM(PyObject* items, Py_ssize_t at)


cdef enum:
    BLOCK = 2048


cdef class Keys:
    """The keys of one step. Those of this class itself are there already."""

    cdef int64_t[::1] values

    def __init__(self, values):
        self.values = values

    cdef int _fill(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        return 0

    def fill(self, Py_ssize_t start, Py_ssize_t stop):
        with nogil:
            self._fill(start, stop)


def cut_blocks(const int64_t[::1] edge_ptr, const int64_t[::1] vertex_ptr, Neighbors members,
               int64_t least):
    """Runs of whole hypergraphs with at least so many items and incidences, but for the last.

    Gives the (edge, vertex) at which each begins and the last ends, and the size of the largest.
    """
    cdef Py_ssize_t last = edge_ptr.shape[0] - 1, row, size = 1
    cdef int64_t before = 0, largest = 0
    cdef int64_t now = members.index.shape[0] + edge_ptr[last] + vertex_ptr[last]
    result = np.zeros((now // least + 2, 2), np.int64)
    cdef int64_t[:, ::1] cuts = result
    with nogil:
        for row in range(1, last + 1):
            now = members.ptr[edge_ptr[row]] + edge_ptr[row] + vertex_ptr[row]
            if now - before >= least or row == last:
                cuts[size, 0], cuts[size, 1] = edge_ptr[row], vertex_ptr[row]
                largest, before, size = max(largest, now - before), now, size + 1
    return result[:size], largest


@cython.final
cdef class StartKeys(Keys):
    """The keys of level 0, and as `content`, pair(label, degree). What is None counts as 0."""

    cdef int64_t[::1] content
    cdef const int64_t[::1] label, label_keys
    cdef Neighbors neighbors
    cdef uint64_t salt
    cdef bint has_labels

    def __init__(self, values, content, Neighbors neighbors, label, label_keys, salt):
        self.values, self.content, self.neighbors, self.salt = values, content, neighbors, salt
        self.has_labels = label is not None
        if self.has_labels:
            self.label, self.label_keys = label, label_keys

    cdef int _fill(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef Py_ssize_t i
        cdef uint64_t salt = self.salt
        if self.neighbors is None:
            for i in range(start, stop):
                self.content[i] = 0
        else:
            for i in range(start, stop):
                self.content[i] = self.neighbors.ptr[i + 1] - self.neighbors.ptr[i]
        for i in range(start, stop):
            self.values[i] = self.content[i] + salt
        if self.has_labels:
            for i in range(start, stop):
                self.content[i] = pair(self.label[i], self.content[i])
                self.values[i] += <uint64_t>self.label_keys[self.label[i]] * GOLDEN
        combine(<uint64_t*>&self.values[start], NULL, stop - start)
        return 0


@cython.final
cdef class NextKeys(Keys):
    """Gather, sum and mix. Without `seen`, an entry's key is made from the entry itself."""

    cdef Neighbors neighbors
    cdef Keys own, seen, roles

    def __init__(self, values, Neighbors neighbors, Keys own, Keys seen, Keys roles):
        self.values, self.neighbors = values, neighbors
        self.own, self.seen, self.roles = own, seen, roles

    cdef int _fill(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        if self.seen is not None and not self.neighbors.has_roles and self._are_pairs(start, stop):
            self._sum_pairs(start, stop)
        else:
            self._sum(start, stop)
        combine(<uint64_t*>&self.values[start],
                NULL if self.own is None else <uint64_t*>&self.own.values[start], stop - start)
        return 0

    cdef inline bint _are_pairs(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        """As the edges of a graph are."""
        cdef int64_t shift = self.neighbors.ptr[start] - 2 * start, off = 0
        cdef Py_ssize_t row
        if self.neighbors.ptr[stop] - 2 * stop != shift:
            return False
        for row in range(start, stop):
            off |= (self.neighbors.ptr[row] - 2 * row) ^ shift
        return off == 0

    cdef inline int _sum_pairs(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        cdef const int64_t* ends = &self.neighbors.index[self.neighbors.ptr[start]]
        cdef const uint64_t* seen = <uint64_t*>&self.seen.values[0]
        cdef uint64_t* sums = <uint64_t*>&self.values[start]
        cdef Py_ssize_t i
        for i in range(stop - start):
            sums[i] = seen[ends[2 * i]] + seen[ends[2 * i + 1]]
        return 0

    cdef inline int _sum(self, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
        # The sums are differences of a running total, so that no branch depends on a row's length.
        cdef uint64_t running[BLOCK + 1]
        cdef uint64_t before = 0, now
        cdef Py_ssize_t row = start, base = self.neighbors.ptr[start], limit, end
        running[0] = 0
        while row < stop:
            limit = min(base + BLOCK, self.neighbors.ptr[stop])
            self._accumulate(running, base, limit)
            end = self._rows_before(limit, row, stop)
            for row in range(row, end):
                now = running[self.neighbors.ptr[row + 1] - base]
                self.values[row], before = now - before, now
            row = end
            running[0], base = running[limit - base], limit
        return 0

    cdef inline Py_ssize_t _rows_before(self, int64_t limit, Py_ssize_t low,
                                        Py_ssize_t high) except -1 nogil:
        """The first of these rows that ends after `limit`, or else `high`."""
        cdef Py_ssize_t middle
        if self.neighbors.ptr[high] <= limit:
            return high
        while low < high:
            middle = (low + high) // 2
            if self.neighbors.ptr[middle + 1] <= limit:
                low = middle + 1
            else:
                high = middle
        return low

    cdef inline int _accumulate(self, uint64_t* running, Py_ssize_t start,
                                Py_ssize_t stop) except -1 nogil:
        cdef uint64_t total = running[0], role
        cdef Py_ssize_t p
        if self.seen is None:
            for p in range(start, stop):
                role = self.neighbors.role[p] if self.neighbors.has_roles else 0
                total += mix(pair(role, self.neighbors.index[p]))
                running[p - start + 1] = total
        elif self.neighbors.has_roles:
            for p in range(start, stop):
                role = self.roles.values[self.neighbors.role[p]] | 1
                total += self.seen.values[self.neighbors.index[p]] * role
                running[p - start + 1] = total
        else:
            for p in range(start, stop):
                total += self.seen.values[self.neighbors.index[p]]
                running[p - start + 1] = total
        return 0


def sweep(tuple steps, bytes sides, const int64_t[:, ::1] cuts, Py_ssize_t start, Py_ssize_t stop):
    """Fill these Keys for one block after another. `sides` has each one's column of `cuts`."""
    cdef Py_ssize_t block, i, begin, end, size = len(steps)
    cdef const char* side = sides
    with nogil:
        for block in range(start, stop):
            for i in range(size):
                begin, end = cuts[block, side[i]], cuts[block + 1, side[i]]
                if begin < end:
                    (<Keys>PyTuple_GET_ITEM(<PyObject*>steps, i))._fill(begin, end)
