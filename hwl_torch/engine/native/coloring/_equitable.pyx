"""The coarsest equitable partition of a colored graph, with its cells in the order of BLISS.

BLISS begins with this step, but walks through a whole cell whenever a few nodes leave it, which is
quadratic on a long path. Here a split costs what it moves. Canonical hashes depend on the order of
the cells, and so on the order in which cells take their turn to split others.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t

from hwl_torch.engine.native.tools.common cimport high_of, low_of, pair, sort_rows

import numpy as np


@cython.final
cdef class OrderedPartition:
    """Each cell is a range of `element`. Those in the queue have yet to split their neighbors."""

    cdef int64_t[::1] cell, position, hits  # of each node; its position is in `element`
    cdef int64_t[::1] element, begin, end, queue
    cdef int64_t[:, ::1] touched  # (pair(where its cell begins, hits), node)
    cdef uint8_t[::1] is_queued
    cdef Py_ssize_t num_cells, head, num_queued

    def __init__(self, cell, element, const int64_t[::1] bounds):
        """`element` has the nodes by cell, and `bounds` cuts it. Both arrays are changed."""
        cdef Py_ssize_t i, n = len(cell)
        self.cell, self.element, self.hits = cell, element, np.zeros(n, np.int64)
        self.position, self.begin, self.end, self.queue = np.empty((4, n), np.int64)
        self.touched, self.is_queued = np.empty((n, 2), np.int64), np.zeros(n, np.uint8)
        self.num_cells = bounds.shape[0] - 1
        for i in range(n):
            self.position[self.element[i]] = i
        for i in range(self.num_cells):
            self.begin[i], self.end[i] = bounds[i], bounds[i + 1]
            self._enqueue(i)

    def refine(self, const int64_t[::1] ptr, const int64_t[::1] index):
        """Split until no cell splits another. Gives where each node's cell begins."""
        cdef Py_ssize_t splitter, at, p, node, size, start
        while self.num_queued:
            PyErr_CheckSignals()
            splitter, size, start = self.queue[self.head], 0, 0
            self.head = (self.head + 1) % self.queue.shape[0]
            self.num_queued -= 1
            self.is_queued[splitter] = False
            for at in range(self.begin[splitter], self.end[splitter]):
                for p in range(ptr[self.element[at]], ptr[self.element[at] + 1]):
                    if self.hits[index[p]] == 0:
                        self.touched[size, 1] = index[p]
                        size += 1
                    self.hits[index[p]] += 1
            for p in range(size):
                node = self.touched[p, 1]
                self.touched[p, 0] = pair(self.begin[self.cell[node]], self.hits[node])
                self.hits[node] = 0
            sort_rows(self.touched, 0, size)
            for p in range(1, size + 1):
                if p == size or high_of(self.touched[p, 0]) != high_of(self.touched[start, 0]):
                    self._split(start, p)
                    start = p
        return np.asarray(self.begin)[self.cell]

    cdef inline Py_ssize_t _size(self, Py_ssize_t c) except -1:
        return self.end[c] - self.begin[c]

    cdef int _enqueue(self, Py_ssize_t c, bint may_go_first=True) except -1:
        """A cell of one node goes to the front."""
        cdef Py_ssize_t room = self.queue.shape[0]
        if may_go_first and self._size(c) == 1:
            self.head = (self.head + room - 1) % room
            self.queue[self.head] = c
        else:
            self.queue[(self.head + self.num_queued) % room] = c
        self.num_queued += 1
        self.is_queued[c] = True
        return 0

    cdef int _split(self, Py_ssize_t start, Py_ssize_t stop) except -1:
        """These touched nodes of one cell move to its end, with a cell for each number of hits."""
        cdef Py_ssize_t i, node, other, old = self.cell[self.touched[start, 1]]
        cdef Py_ssize_t first_new = self.num_cells, end = self.end[old], c = old, at
        for i in range(start, stop):
            node, at = self.touched[i, 1], end - (stop - i)
            if at > self.begin[old] and (i == start or self.touched[i, 0] > self.touched[i - 1, 0]):
                self.end[c], c = at, self.num_cells
                self.begin[c], self.end[c] = at, end
                self.num_cells += 1
            other = self.element[at]
            self.element[self.position[node]], self.position[other] = other, self.position[node]
            self.element[at], self.position[node], self.cell[node] = node, at, c
        if c != old:
            self._enqueue_parts(old, first_new, low_of(self.touched[stop - 1, 0]))
        return 0

    cdef int _enqueue_parts(self, Py_ssize_t old, Py_ssize_t first_new, int most_hits) except -1:
        """The others imply the largest part of a cell that has had its turn (Hopcroft's rule)."""
        cdef Py_ssize_t c, largest = old
        if self.is_queued[old]:
            for c in range(first_new, self.num_cells):
                self._enqueue(c, c == self.num_cells - 1)
            return 0
        for c in range(first_new, self.num_cells):
            # Of equal parts the first counts as the largest, except after single hits.
            if self._size(c) + (most_hits == 1) > self._size(largest):
                self._enqueue(largest)
                largest = c
            else:
                self._enqueue(c)
        if self._size(largest) == 1:
            self._enqueue(largest)
        return 0
