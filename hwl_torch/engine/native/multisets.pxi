cdef enum:
    FEW = 8


@cython.final
cdef class Multisets:
    """Compares two lists of integers as multisets, with no sort."""

    cdef int64_t[::1] left, right, value, balance
    cdef int32_t[::1] surplus  # of each value, and all 0 between calls
    cdef Py_ssize_t bound

    def __init__(self):
        self._allocate(256)

    cdef int _allocate(self, Py_ssize_t size) except -1:
        cdef int64_t[::1] room = np.empty(10 * size, np.int64)
        self.left, self.right = room[:size], room[size:2 * size]
        self.value, self.balance = room[2 * size:6 * size], room[6 * size:]
        return 0

    cdef inline int reserve(self, Py_ssize_t size) except -1 nogil:
        if size > self.left.shape[0]:
            with gil:
                self._allocate(2 * size)
        return 0

    cdef inline int equal_below(self, Py_ssize_t size, Py_ssize_t bound) except -1 nogil:
        """`equal`, for values in [0, bound)."""
        cdef Py_ssize_t i
        cdef int32_t unequal = 0
        if bound > self.bound:
            with gil:
                self.surplus, self.bound = np.zeros(bound, np.int32), bound
        for i in range(size):
            self.surplus[self.left[i]] += 1
            self.surplus[self.right[i]] -= 1
        for i in range(size):
            unequal |= self.surplus[self.left[i]]
        if unequal:
            self.bound = 0
        return not unequal

    cdef int equal(self, Py_ssize_t size) except -1 nogil:
        """Whether the first `size` of `left` and of `right` are the same multiset."""
        cdef Py_ssize_t i, j, slot
        cdef int64_t entry
        cdef int bits = 1
        if size == 2:
            return (self.left[0] == self.right[1]) & (self.left[1] == self.right[0]) | (
                (self.left[0] == self.right[0]) & (self.left[1] == self.right[1])
            )
        if size <= FEW:
            for i in range(size):
                j = i
                while j < size and self.right[j] != self.left[i]:
                    j += 1
                if j == size:
                    return False
                self.right[j] = self.right[i]
            return True
        # Count up for one side and down for the other. A balance is 1 more than its count.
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
