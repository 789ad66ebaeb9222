"""The marked keys of `engine/refining/individualize.py`, one mark at a time."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hwl_torch.engine.native.tools._arrays cimport Neighbors
from hwl_torch.engine.native.tools.common cimport GOLDEN, mix

import numpy as np


@cython.final
cdef class Reach:
    """The items of one kind that a mark has reached, and their marked keys."""

    cdef Neighbors neighbors
    cdef const int64_t[:, ::1] plain  # (num_levels, n) the keys with no mark
    cdef uint64_t[::1] marked  # (n,) 0 where the mark has not arrived
    cdef uint8_t[::1] is_reached
    cdef int32_t[::1] items  # the first `size` are those that it has
    cdef Py_ssize_t size

    def __init__(self, Neighbors neighbors, plain):
        self.neighbors, self.plain, n = neighbors, plain, plain.shape[1]
        self.marked, self.is_reached = np.zeros(n, np.uint64), np.zeros(n, np.uint8)
        self.items = np.empty(n + 1, np.int32)

    cdef int mark(self, Py_ssize_t item) except -1 nogil:
        self.items[0], self.size, self.is_reached[item] = item, 1, True
        self.marked[item] = mix(self.plain[0, item])
        return 0

    cdef int64_t advance(self, Reach other, const int64_t[::1] role_keys,
                         Py_ssize_t level) except -1 nogil:
        """A half step, in which the other kind sends its marked keys. Gives how many were sent."""
        cdef const int64_t[::1] ptr = other.neighbors.ptr, index = other.neighbors.index
        cdef uint64_t[::1] marked = self.marked
        cdef uint8_t[::1] is_reached = self.is_reached
        cdef int32_t[::1] items = self.items
        cdef Py_ssize_t i, p, item, sender, size = self.size
        cdef bint has_roles = other.neighbors.has_roles
        cdef uint64_t key
        cdef int64_t sent = 0
        for i in range(size):
            marked[items[i]] *= GOLDEN
        for i in range(other.size):
            sender = other.items[i]
            key = other.marked[sender]
            sent += ptr[sender + 1] - ptr[sender]
            for p in range(ptr[sender], ptr[sender + 1]):
                item = index[p]
                marked[item] += key * (role_keys[other.neighbors.role[p]] | 1) if has_roles else key
                if not is_reached[item]:
                    items[size], is_reached[item] = item, True
                    size += 1
        for i in range(size):
            marked[items[i]] = mix(marked[items[i]] + self.plain[level, items[i]])
        self.size = size
        return sent

    cdef uint64_t collect(self) except? 0 nogil:
        """The sum of the marked keys. The mark is then gone."""
        cdef uint64_t total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += self.marked[self.items[i]]
            self.marked[self.items[i]], self.is_reached[self.items[i]] = 0, False
        self.size = 0
        return total


def follow_marks(Reach edges, Reach vertices, Reach home, const int64_t[::1] role_keys,
                 Py_ssize_t first, int64_t[::1] sums, Py_ssize_t start, Py_ssize_t stop):
    """Fill sums[i] for a mark on the item first + i of `home`. Gives the keys that were sent."""
    cdef Py_ssize_t i, level
    cdef int64_t sent = 0
    with nogil:
        for i in range(start, stop):
            home.mark(first + i)
            for level in range(1, edges.plain.shape[0]):
                sent += edges.advance(vertices, role_keys, level)
                sent += vertices.advance(edges, role_keys, level)
            sums[i] = edges.collect() + vertices.collect()
    return sent
