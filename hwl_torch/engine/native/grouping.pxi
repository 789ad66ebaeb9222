@cython.final
cdef class Grouper:
    """Scratch space for up to `room` distinct keys. Their open-addressing table grows as they come,
    so that it stays in the nearest cache while they are few."""

    cdef uint32_t[::1] table  # some bits of the key, above 1 more than the color
    cdef int32_t[::1] leaders
    cdef int64_t[::1] distinct
    cdef int64_t[:, ::1] pairs
    cdef bint ordered
    cdef Py_ssize_t size
    cdef object first  # `leaders`, as an array

    def __init__(self, Py_ssize_t room, bint ordered):
        self.table, self.distinct = np.empty(4 * room + 4, np.uint32), np.empty(room, np.int64)
        self.leaders = self.first = np.empty(room, np.int32)
        self.ordered = ordered
        if ordered:
            self.pairs = np.empty((room, 2), np.int64)

    def group(self, const int64_t[::1] keys, int32_t[::1] color):
        """Fill `color`, and return the first item of each. None if the room looks too small."""
        cdef Py_ssize_t size
        with nogil:
            size = self._group(keys, 0, keys.shape[0], color)
        return self.first[:size].copy() if size <= self.leaders.shape[0] else None

    def group_leaders(self, const int64_t[::1] keys, int32_t[::1] color,
                      const int32_t[::1] finer, const int32_t[::1] finer_first):
        """`group`, where items of one finer color are known to agree. Those must have room."""
        cdef Py_ssize_t i, size, num_finer = finer_first.shape[0]
        cdef int64_t[::1] chosen = np.empty(num_finer, np.int64)
        cdef int32_t[::1] coarser = np.empty(num_finer, np.int32)
        with nogil:
            for i in range(num_finer):
                chosen[i] = keys[finer_first[i]]
            size = self._group(chosen, 0, num_finer, coarser)
            for i in range(size):
                self.leaders[i] = INT32_MAX
            for i in range(num_finer):
                self.leaders[coarser[i]] = min(self.leaders[coarser[i]], finer_first[i])
            for i in range(color.shape[0]):
                color[i] = coarser[finer[i]]
        return self.first[:size].copy()

    def group_followers(self, const int64_t[::1] keys, int32_t[::1] color,
                        const int32_t[::1] coarser, const int32_t[::1] coarser_first):
        """`group`, in no order, where only items of one coarser color can agree. Those that agree
        with its first item keep its number. There must be room for all the others."""
        cdef Py_ssize_t i, size, num_moved = 0, old = coarser_first.shape[0]
        cdef Py_ssize_t most = keys.shape[0] - old
        cdef int64_t[::1] chosen = np.empty(most, np.int64)
        cdef int32_t[:, ::1] moved = np.empty((2, most), np.int32)  # items, and their new groups
        with nogil:
            for i in range(keys.shape[0]):
                color[i] = coarser[i]
                if keys[i] != keys[coarser_first[coarser[i]]]:
                    chosen[num_moved], moved[0, num_moved] = keys[i], i
                    num_moved += 1
            size = self._group(chosen, 0, num_moved, moved[1])
            for i in range(num_moved):
                color[moved[0, i]] = old + moved[1, i]
        result = np.empty(old + size, np.int32)
        cdef int32_t[::1] first = result
        with nogil:
            for i in range(old):
                first[i] = coarser_first[i]
            for i in range(size):
                first[old + i] = moved[0, self.leaders[i]]
        return result

    def group_parts(self, int64_t[::1] dealt, const int64_t[::1] ptr, int32_t[::1] local,
                    int64_t[::1] sizes, Py_ssize_t start, Py_ssize_t stop):
        """Number each part's keys from 0. They give way to the position of each group's first."""
        cdef Py_ssize_t part, i
        with nogil:
            for part in range(start, stop):
                sizes[part] = self._group(dealt, ptr[part], ptr[part + 1], local)
                for i in range(sizes[part]):
                    dealt[ptr[part] + i] = self.leaders[i]

    cdef Py_ssize_t _group(self, const int64_t[::1] keys, Py_ssize_t start, Py_ssize_t stop,
                           int32_t[::1] color) except -1 nogil:
        """The number of groups, or more than there is room for."""
        cdef Py_ssize_t i = start, size, room = min(self.leaders.shape[0], stop - start)
        cdef int most_bits = 1, bits
        cdef bint is_varied
        while (<Py_ssize_t>1 << most_bits) < 2 * room:
            most_bits += 1
        bits, self.size = min(most_bits, 12), 0
        while True:
            self._rebuild(bits)
            size = room if bits == most_bits else <Py_ssize_t>1 << bits - 2
            if bits > 15:
                i = self._insert(keys, i, stop - AHEAD, color, bits, size, True)
            i = self._insert(keys, i, stop, color, bits, size, False)
            if i == stop:
                break
            is_varied = 4 * size > 3 * (i - start)
            if bits == most_bits or (is_varied and bits > 15 and room < stop - start):
                return room + 1
            bits = most_bits if is_varied and room == stop - start else min(bits + 2, most_bits)
        size = self.size
        if self.ordered and size > 1:
            self._sort(size)
            for i in range(size):  # the table now gives each old number its rank
                self.table[self.pairs[i, 1] >> 32] = i
                self.leaders[i] = <int32_t>self.pairs[i, 1]
            for i in range(start, stop):
                color[i] = self.table[color[i]]
        return size

    cdef inline Py_ssize_t _insert(self, const int64_t[::1] keys, Py_ssize_t i, Py_ssize_t stop,
                                   int32_t[::1] color, int bits, Py_ssize_t full,
                                   bint is_far) except -1 nogil:
        """Color the items from i on, up to one that would make too many colors. Returns where."""
        cdef uint32_t[::1] table = self.table
        cdef int64_t[::1] distinct = self.distinct
        cdef int32_t[::1] leaders = self.leaders
        cdef uint32_t mask = (<uint64_t>1 << bits) - 1, tag, entry
        cdef Py_ssize_t slot, size = self.size
        cdef int64_t key
        while i < stop:
            if is_far:
                PREFETCH(&table[slot_of(keys[i + AHEAD], bits)])
            key = keys[i]
            slot, tag = slot_of(key, bits), key & ~mask
            entry = table[slot]
            while entry and (entry ^ tag > mask or distinct[(entry ^ tag) - 1] != key):
                slot = (slot + 1) & mask
                entry = table[slot]
            if entry:
                color[i] = (entry ^ tag) - 1
            elif size < full:
                color[i], distinct[size], leaders[size] = size, key, i
                size += 1
                table[slot] = tag | size
            else:
                break
            i += 1
        self.size = size
        return i

    cdef int _rebuild(self, int bits) except -1 nogil:
        cdef Py_ssize_t i, slot, mask = (<Py_ssize_t>1 << bits) - 1
        for i in range(mask + 1):
            self.table[i] = 0
        for i in range(self.size):
            slot = slot_of(self.distinct[i], bits)
            while self.table[slot]:
                slot = (slot + 1) & mask
            self.table[slot] = self.distinct[i] & ~mask | i + 1
        return 0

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
            fullest = max(fullest, <Py_ssize_t>self.table[i])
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
