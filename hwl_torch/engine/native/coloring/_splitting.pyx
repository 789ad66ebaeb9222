"""Splitting classes by those of the other kind, at a cost that follows the splits."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t

from hwl_torch.engine.native.tools.common cimport high_of, pair, sort_rows

import numpy as np


@cython.final
cdef class Partition:
    """The classes of the vertices, or of the edges, each a range of `element`.

    A class is pending until the other kind has been split by it. Of the parts of one that is not,
    the largest need not become pending, since the others imply it (Hopcroft's rule).
    """

    cdef const int64_t[::1] ptr, index, role
    cdef int64_t[::1] color, position, hits  # of each item; its position is in `element`
    cdef int64_t[::1] element, begin, end, stack  # the stack has the pending classes
    cdef int64_t[:, ::1] touched  # (pair(color, hits), item), for those that a class has hit
    cdef int64_t[:, ::1] by_role  # (role, neighbor), for the incidences of that class
    cdef uint8_t[::1] is_pending
    cdef Py_ssize_t cut, num_touched
    cdef readonly Py_ssize_t num_colors, num_pending
    cdef readonly bint is_balanced  # each class has as many items below `cut` as from it on

    def __init__(self, color, element, bounds, pending, ptr, index, role, cut):
        """`element` has the items by color, and `bounds` cuts it. `color` is changed in place."""
        cdef Py_ssize_t i, n = len(color)
        cdef const int64_t[::1] ends = bounds, waiting = pending
        self.color, self.element, self.position = color, element, np.empty(n, np.int64)
        self.begin, self.end, self.stack = np.empty((3, n), np.int64)
        self.is_pending, self.hits = np.zeros(n, np.uint8), np.zeros(n, np.int64)
        for i in range(n):
            self.position[self.element[i]] = i
        for i in range(ends.shape[0] - 1):
            self.begin[i], self.end[i] = ends[i], ends[i + 1]
        for i in range(waiting.shape[0]):
            self.stack[i], self.is_pending[waiting[i]] = waiting[i], True
        self.touched, self.by_role = np.empty((n, 2), np.int64), np.empty((len(role), 2), np.int64)
        self.ptr, self.index, self.role, self.cut = ptr, index, role, cut
        self.num_colors, self.num_pending = len(bounds) - 1, len(pending)
        self.is_balanced = True

    def split(self, Partition other):
        """A half step: split the other kind by each of our pending classes."""
        cdef Py_ssize_t c, at, p, size
        while self.num_pending:
            PyErr_CheckSignals()
            self.num_pending -= 1
            c, size = self.stack[self.num_pending], 0
            self.is_pending[c] = False
            for at in range(self.begin[c], self.end[c]):
                for p in range(self.ptr[self.element[at]], self.ptr[self.element[at] + 1]):
                    if self.role.shape[0]:
                        self.by_role[size, 0], self.by_role[size, 1] = self.role[p], self.index[p]
                        size += 1
                    else:
                        other._touch(self.index[p])
            sort_rows(self.by_role, 0, size)
            for p in range(size):
                if p and self.by_role[p, 0] != self.by_role[p - 1, 0]:
                    other._split_touched()
                other._touch(self.by_role[p, 1])
            other._split_touched()

    cdef inline int _touch(self, Py_ssize_t item) except -1:
        if self.hits[item] == 0:
            self.touched[self.num_touched, 1] = item
            self.num_touched += 1
        self.hits[item] += 1
        return 0

    cdef int _split_touched(self) except -1:
        cdef Py_ssize_t i, item, start = 0, size = self.num_touched
        for i in range(size):
            item = self.touched[i, 1]
            self.touched[i, 0] = pair(self.color[item], self.hits[item])
            self.hits[item] = 0
        sort_rows(self.touched, 0, size)
        for i in range(1, size + 1):
            if i == size or high_of(self.touched[i, 0]) != high_of(self.touched[start, 0]):
                self._split_class(high_of(self.touched[start, 0]), start, i)
                start = i
        self.num_touched = 0
        return 0

    cdef int _split_class(self, Py_ssize_t c, Py_ssize_t start, Py_ssize_t stop) except -1:
        """Peel the touched items off the end of class c, a new class for each number of hits."""
        cdef Py_ssize_t i, item, other, last, new, balance, first_new = self.num_colors, largest = c
        while stop > start:
            i = stop
            while i > start and self.touched[i - 1, 0] == self.touched[stop - 1, 0]:
                i -= 1
            if stop - i == self.end[c] - self.begin[c]:
                break
            new, balance = self.num_colors, 0
            self.num_colors += 1
            self.end[new] = self.end[c]
            while stop > i:
                stop -= 1
                self.end[c] -= 1
                item, last = self.touched[stop, 1], self.end[c]
                other = self.element[last]
                self.element[self.position[item]], self.position[other] = other, self.position[item]
                self.element[last], self.position[item], self.color[item] = item, last, new
                balance += 1 if item < self.cut else -1
            self.begin[new] = self.end[c]
            self.is_balanced &= balance == 0
        if not self.is_pending[c]:
            for new in range(first_new, self.num_colors):
                if self.end[new] - self.begin[new] > self.end[largest] - self.begin[largest]:
                    largest = new
        for new in range(first_new, self.num_colors):
            item = c if new == largest else new
            self.is_pending[item], self.stack[self.num_pending] = True, item
            self.num_pending += 1
        return 0
