@cython.final
cdef class Tally:
    """One level's counts: by hypergraph at first, and then turned round."""

    cdef int32_t[:, ::1] entries  # (color, count)
    cdef int32_t[:, ::1] state  # for each color: (its count so far, the hypergraphs that have it)
    cdef int32_t[::1] ends  # of each hypergraph's entries
    cdef const int32_t[::1] color
    cdef const int64_t[::1] ptr
    cdef readonly Py_ssize_t size

    def __init__(self, color, Py_ssize_t num_colors, ptr):
        self.color, self.ptr = color, ptr
        self.entries = np.empty((self.color.shape[0] + 1, 2), np.int32)
        self.state = np.empty((num_colors, 2), np.int32)
        self.ends = np.empty(self.ptr.shape[0], np.int32)

    cdef Py_ssize_t _far(self, Py_ssize_t size) except? -1:
        """Up to where a loop fetches ahead, which pays only if the colors overflow the cache."""
        return size - 2 * AHEAD if self.state.shape[0] > 2**15 else 0

    def count(self):
        cdef Py_ssize_t row, i, begin, size = 0, ahead = self._far(self.color.shape[0])
        cdef int32_t c, times
        with nogil:
            for i in range(self.state.shape[0]):
                self.state[i, 0] = self.state[i, 1] = 0
            for row in range(self.ptr.shape[0] - 1):
                begin = size
                for i in range(self.ptr[row], self.ptr[row + 1]):
                    if i < ahead:
                        PREFETCH_FAR(&self.state[self.color[i + 2 * AHEAD], 0])
                    c = self.color[i]
                    times = self.state[c, 0]
                    self.state[c, 0], self.entries[size, 0] = times + 1, c
                    size += times == 0
                for i in range(begin, size):
                    c = self.entries[i, 0]
                    self.entries[i, 1], self.state[c, 0] = self.state[c, 0], 0
                    self.state[c, 1] += 1
                self.ends[row] = size
        self.size = size

    def list_holders(self, Py_ssize_t column, Py_ssize_t offset, int64_t[::1] column_ptr,
                     int32_t[::1] holder, int32_t[::1] times):
        """Write the columns from `column` on, and their entries from `offset` on."""
        cdef Py_ssize_t row = 0, i, at = 0, ahead = self._far(self.size)
        cdef int32_t c
        with nogil:
            for i in range(self.state.shape[0]):
                self.state[i, 0], at = at, at + self.state[i, 1]
                column_ptr[column + i + 1] = offset + at
            for i in range(self.size):
                while i >= self.ends[row]:
                    row += 1
                if i < ahead:
                    PREFETCH_FAR(&self.state[self.entries[i + 2 * AHEAD, 0], 0])
                    at = offset + self.state[self.entries[i + AHEAD, 0], 0]
                    PREFETCH_FAR(&holder[at])
                    PREFETCH_FAR(&times[at])
                c = self.entries[i, 0]
                at = self.state[c, 0]
                self.state[c, 0] = at + 1
                holder[offset + at], times[offset + at] = row, self.entries[i, 1]


def add_own_products(const int32_t[::1] holder, const int32_t[::1] times, const int64_t[::1] bounds,
                     bint square, int64_t[:, ::1] sums, Py_ssize_t start, Py_ssize_t stop):
    """For each of these levels, add each count, or its square, to its hypergraph's sum."""
    cdef Py_ssize_t level, p
    with nogil:
        for level in range(start, stop):
            for p in range(bounds[level], bounds[level + 1]):
                sums[level, holder[p]] += <int64_t>times[p] * (times[p] if square else 1)


def list_by_row(const int64_t[::1] ptr, const int32_t[::1] holder, const int32_t[::1] times,
                index_t[::1] column, int64_t[::1] values, int64_t[::1] cursor,
                Py_ssize_t start, Py_ssize_t stop):
    """Append these entries to their rows. `values` is all 1 beforehand, as most counts are."""
    cdef Py_ssize_t p, at, c = np.searchsorted(ptr, start, "right") - 1
    with nogil:
        for p in range(start, stop):
            if p + 2 * AHEAD < stop:
                PREFETCH_FAR(&cursor[holder[p + 2 * AHEAD]])
                at = cursor[holder[p + AHEAD]]
                PREFETCH_FAR(&column[at])
                if times[p + AHEAD] != 1:
                    PREFETCH_FAR(&values[at])
            while p >= ptr[c + 1]:
                c += 1
            at = cursor[holder[p]]
            cursor[holder[p]], column[at] = at + 1, c
            if times[p] != 1:
                values[at] = times[p]
