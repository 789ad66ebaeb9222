"""The collision check, for all the levels of a window at once.

A group's first item is its leader. `Backend.has_collision` says why an item's multiset needs a look
only at the last level at which another item leads it. Here a block of items goes from the last
level down, and an item is due for that look when it first meets a leader other than itself.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.coloring._multisets cimport Comparer, Multisets, multisets_of
from hwl_torch.engine.native.tools._arrays cimport Neighbors
from hwl_torch.engine.native.tools.common cimport AHEAD, PREFETCH, value_t

import numpy as np


cdef extern from "coloring/short_lists.h" nogil:
    enum:
        LISTS
    bint lists_differ(int32_t* left, int32_t* right, Py_ssize_t size, int n)

cdef enum:
    LISTED = 1024  # items in a block
    SHORT = 16  # multisets up to this size, with no roles, are compared LISTS at a time


cdef struct Block:
    Py_ssize_t start, size, num_leading, num_due
    int32_t leader[LISTED]  # of each item, at the level in hand
    int32_t leading[LISTED]  # the positions of those that have led their group at each level so far
    int32_t due[LISTED]  # and of those that have just ceased to


cdef inline int find_leaders(const int32_t[::1] color, const int32_t[::1] first,
                             const value_t[::1] own, Block* block) except -1 nogil:
    """Note them, and say whether any item's own color is not its leader's."""
    cdef Py_ssize_t i, start = block.start
    cdef bint differs = False
    for i in range(block.size):  # two loops, so that no scattered read waits for another
        block.leader[i] = first[color[start + i]]
    for i in range(block.size):
        differs |= own[start + i] != own[block.leader[i]]
    return differs


cdef inline void list_due(Block* block) noexcept nogil:
    cdef Py_ssize_t i, at, left = 0
    for i in range(block.num_leading):  # with no branch on the data
        at = block.leading[i]
        block.leading[left] = block.due[i - left] = at
        left += block.leader[at] == block.start + at
    block.num_leading, block.num_due = left, block.num_leading - left


@cython.final
cdef class Scratch:
    cdef Comparer comparer
    cdef int32_t[:, :, ::1] waiting  # (size, turn, 2): where two short rows of that size begin
    cdef int32_t[::1] left, right  # their colors, as `lists_differ` takes them

    def __init__(self):
        self.comparer, self.waiting = Comparer(), np.empty((SHORT + 1, LISTED, 2), np.int32)
        self.left, self.right = np.zeros(SHORT * LISTS, np.int32), np.zeros(SHORT * LISTS, np.int32)


@cython.final
cdef class Colors:
    """One step's groups, and what they stand for. Those of an earlier window have `color` alone."""

    cdef const int32_t[::1] color, first, seen
    cdef const int64_t[::1] start  # in place of `own`
    cdef Colors own
    cdef Neighbors neighbors
    cdef Multisets multisets
    cdef bint is_due

    def __init__(self, color):
        self.color = color

    def define(self, first, own, Neighbors neighbors, Colors seen):
        self.first, self.neighbors, self.is_due = first, neighbors, True
        if neighbors is not None:
            self.seen, self.multisets = seen.color, multisets_of(neighbors, seen.color)
        if isinstance(own, Colors):
            self.own = own
        else:
            self.start = own

    def collide(self, Py_ssize_t start, Py_ssize_t stop):
        """Whether any of these items differs from its leader, at this level or one below."""
        cdef Scratch room = Scratch()
        cdef Block block
        cdef Py_ssize_t i
        cdef bint found = False
        with nogil:
            while start < stop and not found:
                block.start = start
                block.size = block.num_leading = min(stop - start, LISTED)
                for i in range(block.size):
                    block.leading[i] = i
                start += LISTED
                found = self._collide(&block, room)
        return found

    cdef int _collide(self, Block* block, Scratch room) except -1 nogil:
        if self.first.shape[0] < self.color.shape[0]:
            if self.own is None and find_leaders(self.color, self.first, self.start, block):
                return True
            if self.own is not None and find_leaders(self.color, self.first, self.own.color, block):
                return True
            if self.neighbors is not None:
                list_due(block)
                if self._multisets_differ(block, room):
                    return True
        return self.own is not None and self.own.is_due and self.own._collide(block, room)

    cdef int _multisets_differ(self, Block* block, Scratch room) except -1 nogil:
        cdef const int64_t[::1] ptr = self.neighbors.ptr
        cdef Py_ssize_t counts[SHORT + 1]
        cdef Py_ssize_t i, a, b, size, most = 0 if self.neighbors.has_roles else SHORT
        for size in range(SHORT + 1):
            counts[size] = 0
        for i in range(block.num_due):
            PREFETCH(&ptr[block.leader[block.due[min(i + AHEAD, block.num_due - 1)]]])
            a, b = block.start + block.due[i], block.leader[block.due[i]]
            size = ptr[a + 1] - ptr[a]
            if 0 < size <= most and size == ptr[b + 1] - ptr[b]:
                PREFETCH(&self.neighbors.index[ptr[a]])
                PREFETCH(&self.neighbors.index[ptr[b]])
                room.waiting[size, counts[size], 0] = ptr[a]
                room.waiting[size, counts[size], 1] = ptr[b]
                counts[size] += 1
            elif room.comparer.differ(self.multisets, a, self.multisets, b):
                return True
        for size in range(1, SHORT + 1):
            for i in range((counts[size] + LISTS - 1) // LISTS):
                if self._lists_differ(size, i * LISTS, min(counts[size] - i * LISTS, LISTS), room):
                    return True
        return False

    cdef int _lists_differ(self, Py_ssize_t size, Py_ssize_t start, Py_ssize_t n,
                           Scratch room) except -1 nogil:
        cdef int32_t mine[LISTS]
        cdef int32_t theirs[LISTS]
        cdef Py_ssize_t k, t
        for t in range(n):
            mine[t], theirs[t] = room.waiting[size, start + t, 0], room.waiting[size, start + t, 1]
        for k in range(size):
            for t in range(n):
                room.left[k * LISTS + t] = self.seen[self.neighbors.index[mine[t] + k]]
                room.right[k * LISTS + t] = self.seen[self.neighbors.index[theirs[t] + k]]
        return lists_differ(&room.left[0], &room.right[0], size, n)
