"""Comparing two multisets of (role, color) pairs, with no sort."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.tools._arrays cimport Neighbors
from hwl_torch.engine.native.tools.common cimport index_t, pair, slot_of

import numpy as np


cdef enum:
    FEW = 8


cdef inline int gather_row(const index_t[::1] ptr, const index_t[::1] index,
                           const index_t[::1] role, const int32_t[::1] color, Py_ssize_t row,
                           int64_t[::1] entries) except -1 nogil:
    cdef Py_ssize_t i, start = ptr[row]
    for i in range(ptr[row + 1] - start):
        entries[i] = pair(
            role[start + i] if role.shape[0] else 0,
            color[index[start + i]] if color.shape[0] else index[start + i],
        )
    return 0


@cython.final
cdef class Multisets:
    """Segments of either width. `color`, if it is there, gives each index its color."""

    def __init__(self, ptr, index, role, color):
        self.is_wide, self.color = index.itemsize == sizeof(int64_t), color
        if self.is_wide:
            self.wide_ptr, self.wide_index, self.wide_role = ptr, index, role
        else:
            self.ptr, self.index, self.role = ptr, index, role

    cdef Py_ssize_t size(self, Py_ssize_t row) except -1 nogil:
        if self.is_wide:
            return self.wide_ptr[row + 1] - self.wide_ptr[row]
        return self.ptr[row + 1] - self.ptr[row]

    cdef int gather(self, Py_ssize_t row, int64_t[::1] entries) except -1 nogil:
        if self.is_wide:
            return gather_row(self.wide_ptr, self.wide_index, self.wide_role, self.color, row,
                              entries)
        return gather_row(self.ptr, self.index, self.role, self.color, row, entries)


cdef Multisets multisets_of(Neighbors neighbors, const int32_t[::1] color):
    cdef Multisets result = Multisets.__new__(Multisets)
    result.is_wide, result.color = True, color
    result.wide_ptr, result.wide_index = neighbors.ptr, neighbors.index
    result.wide_role = neighbors.role if neighbors.has_roles else neighbors.role[:0]
    return result


@cython.final
cdef class Comparer:
    """One thread's scratch space: the two sides, and a hash table of values and their balances."""

    def __init__(self):
        self._allocate(256)

    cdef int _allocate(self, Py_ssize_t size) except -1:
        cdef int64_t[::1] room = np.empty(10 * size, np.int64)
        self.left, self.right = room[:size], room[size:2 * size]
        self.value, self.balance = room[2 * size:6 * size], room[6 * size:]
        return 0

    cdef int differ(self, Multisets ours, Py_ssize_t a, Multisets theirs,
                    Py_ssize_t b) except -1 nogil:
        """Whether our row a is another multiset than their row b."""
        cdef Py_ssize_t i, rest = 0, size = ours.size(a)
        cdef int64_t mine, other
        if size != theirs.size(b):
            return True
        if size > self.left.shape[0]:
            with gil:
                self._allocate(2 * size)
        ours.gather(a, self.left)
        theirs.gather(b, self.right)
        for i in range(size):  # entries that are equal where they stand cancel
            mine, other = self.left[i], self.right[i]
            self.left[rest], self.right[rest] = mine, other
            rest += mine != other
        return not (self._match_few(rest) if rest <= FEW else self._match_many(rest))

    cdef int _match_few(self, Py_ssize_t size) except -1 nogil:
        """Strike each entry of the left from the right."""
        cdef Py_ssize_t i, j
        for i in range(size):
            j = i
            while j < size and self.right[j] != self.left[i]:
                j += 1
            if j == size:
                return False
            self.right[j] = self.right[i]
        return True

    cdef int _match_many(self, Py_ssize_t size) except -1 nogil:
        """Count up for one side and down for the other. A balance is 1 more than its count."""
        cdef Py_ssize_t i, slot
        cdef int64_t entry
        cdef int bits = 1
        while (<Py_ssize_t>1 << bits) < 2 * size:
            bits += 1
        cdef Py_ssize_t mask = (<Py_ssize_t>1 << bits) - 1
        for i in range(mask + 1):
            self.balance[i] = 0
        for i in range(2 * size):
            entry = self.left[i] if i < size else self.right[i - size]
            slot = slot_of(entry, bits)
            while self.balance[slot] and self.value[slot] != entry:
                slot = (slot + 1) & mask
            if i < size:
                self.value[slot], self.balance[slot] = entry, max(self.balance[slot], 1) + 1
            elif self.balance[slot] > 1:
                self.balance[slot] -= 1
            else:
                return False
        return True
