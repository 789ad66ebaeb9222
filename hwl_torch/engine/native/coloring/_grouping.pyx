"""Grouping equal keys by a hash table, and dealing too many for one table into parts."""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t

from hwl_torch.engine.native.tools.common cimport (
    AHEAD, PREFETCH, PREFETCH_FAR, high_of, low_of, pair, slot_of, sort_rows,
)

import numpy as np


cdef enum:
    FIRST_BITS = 12  # of a table at its smallest
    CACHED_BITS = 15  # and at the largest that stays in the cache
    FULLEST_BUCKET = 32  # that an insertion sort is trusted with


@cython.final
cdef class Grouper:
    """Scratch space for up to `room` distinct keys.

    Their open-addressing table grows as they come, so that it stays in the nearest cache while they
    are few. In a table of 2^bits slots, an entry's low bits are 1 more than a group's number, and
    0 is an empty slot. Its other bits, the tag, are those of the group's key, which spares most
    looks at a key that differs.
    """

    cdef uint32_t[::1] table
    cdef int64_t[::1] distinct  # the key of each group
    cdef int32_t[::1] leaders  # the first item of each group
    cdef object first  # `leaders`, as an array
    cdef Py_ssize_t size  # how many groups there are so far
    cdef bint ordered
    cdef int64_t[:, ::1] by_key  # if ordered: (key, pair(group, leader)), sorted
    cdef int32_t[::1] buckets, rank

    def __init__(self, Py_ssize_t room, bint ordered):
        self.table, self.distinct = np.empty(4 * room + 4, np.uint32), np.empty(room, np.int64)
        self.leaders = self.first = np.empty(room, np.int32)
        self.ordered = ordered
        if ordered:
            self.by_key = np.empty((room, 2), np.int64)
            self.buckets, self.rank = np.empty(2 * room, np.int32), np.empty(room, np.int32)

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
        cdef int32_t[::1] moved = np.empty(most, np.int32), new_group = np.empty(most, np.int32)
        with nogil:
            for i in range(keys.shape[0]):
                color[i] = coarser[i]
                if keys[i] != keys[coarser_first[coarser[i]]]:
                    chosen[num_moved], moved[num_moved] = keys[i], i
                    num_moved += 1
            size = self._group(chosen, 0, num_moved, new_group)
            for i in range(num_moved):
                color[moved[i]] = old + new_group[i]
        result = np.empty(old + size, np.int32)
        cdef int32_t[::1] first = result
        with nogil:
            for i in range(old):
                first[i] = coarser_first[i]
            for i in range(size):
                first[old + i] = moved[self.leaders[i]]
        return result

    def group_parts(self, const int64_t[::1] keys, const int32_t[::1] items, const int64_t[::1] ptr,
                    int32_t[::1] color, int32_t[::1] first, int64_t[::1] sizes,
                    Py_ssize_t start, Py_ssize_t stop):
        """Number each part's groups from 0. Its `first` items go to the start of its range."""
        cdef Py_ssize_t part, i
        with nogil:
            for part in range(start, stop):
                sizes[part] = self._group(keys, ptr[part], ptr[part + 1], color)
                for i in range(sizes[part]):
                    first[ptr[part] + i] = items[self.leaders[i]]

    cdef Py_ssize_t _group(self, const int64_t[::1] keys, Py_ssize_t start, Py_ssize_t stop,
                           int32_t[::1] color) except -1 nogil:
        """The number of groups, or more than there is room for."""
        cdef Py_ssize_t i = start, size, room = min(self.leaders.shape[0], stop - start)
        cdef int most_bits = 1, bits
        cdef bint is_varied
        while (<Py_ssize_t>1 << most_bits) < 2 * room:
            most_bits += 1
        bits, self.size = min(most_bits, FIRST_BITS), 0
        while True:
            self._rebuild(bits)
            size = room if bits == most_bits else <Py_ssize_t>1 << bits - 2
            if bits > CACHED_BITS:
                i = self._insert(keys, i, stop - AHEAD, color, bits, size, True)
            i = self._insert(keys, i, stop, color, bits, size, False)
            if i == stop:
                break
            # Where most keys so far were new, skip the sizes between, or give up if room is short.
            is_varied = 4 * size > 3 * (i - start)
            if bits == most_bits or (is_varied and bits > CACHED_BITS and room < stop - start):
                return room + 1
            bits = most_bits if is_varied and room == stop - start else min(bits + 2, most_bits)
        size = self.size
        if self.ordered and size > 1:
            self._sort(size)
            for i in range(size):
                self.rank[high_of(self.by_key[i, 1])] = i
                self.leaders[i] = low_of(self.by_key[i, 1])
            for i in range(start, stop):
                color[i] = self.rank[color[i]]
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
        """Fill `by_key`. Hashed keys fill buckets evenly, which leaves little to sort."""
        cdef int64_t[:, ::1] by_key = self.by_key
        cdef int64_t low = self.distinct[0], high = low, key, group
        cdef Py_ssize_t i, bucket, at = 0
        cdef int shift = 0
        for i in range(size):
            low, high = min(low, self.distinct[i]), max(high, self.distinct[i])
        cdef uint64_t span = <uint64_t>high - <uint64_t>low
        while (span >> shift) >= <uint64_t>(2 * size):
            shift += 1
        cdef Py_ssize_t num_buckets = (span >> shift) + 1, fullest = 0
        for i in range(num_buckets):
            self.buckets[i] = 0
        for i in range(size):
            self.buckets[(<uint64_t>self.distinct[i] - <uint64_t>low) >> shift] += 1
        for i in range(num_buckets):
            fullest = max(fullest, <Py_ssize_t>self.buckets[i])
            self.buckets[i], at = at, at + self.buckets[i]
        for i in range(size):
            bucket = (<uint64_t>self.distinct[i] - <uint64_t>low) >> shift
            at = self.buckets[bucket]
            self.buckets[bucket] += 1
            by_key[at, 0], by_key[at, 1] = self.distinct[i], pair(i, self.leaders[i])
        if fullest > FULLEST_BUCKET:
            return sort_rows(by_key, 0, size)
        for i in range(1, size):
            key, group, at = by_key[i, 0], by_key[i, 1], i
            while at > 0 and by_key[at - 1, 0] > key:
                by_key[at, 0], by_key[at, 1] = by_key[at - 1, 0], by_key[at - 1, 1]
                at -= 1
            by_key[at, 0], by_key[at, 1] = key, group
        return 0


cdef inline Py_ssize_t part_of(int64_t key, int bits) noexcept nogil:
    """The top bits, in the order of signed keys."""
    return (<uint64_t>key ^ <uint64_t>1 << 63) >> (64 - bits)


def count_parts(const int64_t[::1] keys, int bits, int64_t[::1] counts):
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            counts[part_of(keys[i], bits)] += 1


def deal_parts(const int64_t[::1] keys, Py_ssize_t first_item, int bits, int64_t[::1] cursor,
               int64_t[::1] dealt_keys, int32_t[::1] dealt_items):
    """Append each key, and its item, to its part. `cursor` has where each part goes on."""
    cdef Py_ssize_t i, part, at, last = dealt_keys.shape[0] - 1
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            at = cursor[part]
            dealt_keys[at], dealt_items[at], cursor[part] = keys[i], first_item + i, at + 1
            PREFETCH_FAR(&dealt_keys[min(at + 8, last)])
            PREFETCH_FAR(&dealt_items[min(at + 16, last)])


def collect_parts(const int64_t[::1] keys, int bits, int64_t[::1] cursor,
                  const int32_t[::1] dealt_color, const int64_t[::1] shift, int32_t[::1] color):
    """Retrace `deal_parts`, to bring each item its color. `shift` has each part's first color."""
    cdef Py_ssize_t i, part, at
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            at = cursor[part]
            PREFETCH_FAR(&dealt_color[min(at + 16, dealt_color.shape[0] - 1)])
            color[i], cursor[part] = shift[part] + dealt_color[at], at + 1
