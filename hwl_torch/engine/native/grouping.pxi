cdef inline Py_ssize_t part_of(int64_t key, int bits) noexcept nogil:
    """The top bits, in the order of signed keys."""
    return (<uint64_t>key ^ <uint64_t>1 << 63) >> (64 - bits)


def count_parts(const int64_t[::1] keys, int bits, int64_t[::1] counts):
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            counts[part_of(keys[i], bits)] += 1


def deal_parts(const int64_t[::1] keys, int bits, int64_t[::1] cursor, int64_t[::1] dealt):
    """Append each key to its part. `cursor` has where each part goes on."""
    cdef Py_ssize_t i, part
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            dealt[cursor[part]] = keys[i]
            cursor[part] += 1


def collect_parts(const int64_t[::1] keys, int bits, int64_t[::1] cursor, const int32_t[::1] local,
                  const int64_t[::1] shift, Py_ssize_t offset, int32_t[::1] color,
                  int32_t[::1] first):
    """Retrace `deal_parts`, to bring each item its color. A negative one marks a group's first."""
    cdef Py_ssize_t i, part
    cdef int32_t found
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            found = local[cursor[part]]
            cursor[part] += 1
            color[i] = shift[part] + (found if found >= 0 else ~found)
            if found < 0:
                first[color[i]] = offset + i


@cython.final
cdef class Grouper:
    """Scratch space for grouping up to `size` keys in an open-addressing table."""

    cdef int32_t[::1] table, leaders
    cdef int64_t[::1] distinct
    cdef int64_t[:, ::1] pairs

    def __init__(self, Py_ssize_t size):
        self.table, self.leaders = np.empty(4 * size + 4, np.int32), np.empty(size, np.int32)
        self.distinct, self.pairs = np.empty(size, np.int64), np.empty((size, 2), np.int64)

    def group(self, const int64_t[::1] keys, bint ordered, int32_t[::1] color):
        """Fill `color`, and return the first item of each."""
        cdef Py_ssize_t size
        with nogil:
            size = self._group(keys, 0, keys.shape[0], ordered, color)
        return np.array(self.leaders[:size])

    def group_parts(self, const int64_t[::1] dealt, const int64_t[::1] ptr, bint ordered,
                    int32_t[::1] local, int64_t[::1] sizes, Py_ssize_t start, Py_ssize_t stop):
        """Number each part's keys from 0, with the bits of each group's first item flipped."""
        cdef Py_ssize_t part, i
        with nogil:
            for part in range(start, stop):
                sizes[part] = self._group(dealt, ptr[part], ptr[part + 1], ordered, local)
                for i in range(sizes[part]):
                    local[self.leaders[i]] = ~i

    cdef Py_ssize_t _group(self, const int64_t[::1] keys, Py_ssize_t start, Py_ssize_t stop,
                           bint ordered, int32_t[::1] color) except -1 nogil:
        cdef Py_ssize_t i, slot, size = 0
        cdef int bits = 1
        cdef int32_t found
        cdef int64_t key
        while (<Py_ssize_t>1 << bits) < 2 * (stop - start):
            bits += 1
        cdef Py_ssize_t mask = (<Py_ssize_t>1 << bits) - 1
        for i in range(mask + 1):
            self.table[i] = -1
        for i in range(start, stop):
            key = keys[i]
            slot = <uint64_t>key * GOLDEN >> (64 - bits)
            found = self.table[slot]
            while found >= 0 and self.distinct[found] != key:
                slot = (slot + 1) & mask
                found = self.table[slot]
            if found < 0:
                found = self.table[slot] = size
                self.distinct[size], self.leaders[size] = key, i
                size += 1
            color[i] = found
        if ordered and size > 1:
            self._sort(size)
            for i in range(size):  # the table now gives each old number its rank
                self.table[self.pairs[i, 1] >> 32] = i
                self.leaders[i] = <int32_t>self.pairs[i, 1]
            for i in range(start, stop):
                color[i] = self.table[color[i]]
        return size

    cdef int _sort(self, Py_ssize_t size) except -1 nogil:
        """Put (key, number << 32 | leader) into `pairs` by key. Even keys fill buckets evenly."""
        cdef int64_t low = self.distinct[0], high = low
        cdef Py_ssize_t i, bucket, at = 0
        cdef int shift = 0
        for i in range(size):
            low, high = min(low, self.distinct[i]), max(high, self.distinct[i])
        cdef uint64_t span = <uint64_t>high - <uint64_t>low
        while (span >> shift) >= <uint64_t>(2 * size):
            shift += 1
        cdef Py_ssize_t num_buckets = (span >> shift) + 1, fullest = 0
        for i in range(num_buckets):
            self.table[i] = 0
        for i in range(size):
            self.table[(<uint64_t>self.distinct[i] - <uint64_t>low) >> shift] += 1
        for i in range(num_buckets):
            fullest = max(fullest, self.table[i])
            self.table[i], at = at, at + self.table[i]
        for i in range(size):
            bucket = (<uint64_t>self.distinct[i] - <uint64_t>low) >> shift
            at = self.table[bucket]
            self.table[bucket] += 1
            self.pairs[at, 0], self.pairs[at, 1] = self.distinct[i], i << 32 | self.leaders[i]
        if fullest > 32:
            return sort_rows(self.pairs, 0, size)
        for i in range(1, size):  # nothing is far from its place
            low, high, at = self.pairs[i, 0], self.pairs[i, 1], i
            while at > 0 and self.pairs[at - 1, 0] > low:
                self.pairs[at, 0], self.pairs[at, 1] = self.pairs[at - 1, 0], self.pairs[at - 1, 1]
                at -= 1
            self.pairs[at, 0], self.pairs[at, 1] = low, high
        return 0
