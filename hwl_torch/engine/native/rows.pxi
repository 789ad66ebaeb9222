cdef enum:
    ADDED_AT_ONCE = 64
    # A column is a vector if over 1 in so many of y hold it, and enough of x to pay for making it.
    DENSE_SHARE = 32
    DENSE_USES = 4


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    return (n + STRIDE - 1) // STRIDE * STRIDE


cdef packed struct Column:
    int64_t start  # in y's holders, or else the row of `dense`
    int32_t size  # how many of y hold it, or else its largest count
    int32_t level


cdef packed struct Entry:
    int32_t column, count


COLUMN = np.dtype([("start", np.int64), ("size", np.int32), ("level", np.int32)])
ENTRY = np.dtype([("column", np.int32), ("count", np.int32)])


@cython.final
cdef class Holders:
    """Counts by column, and those of the columns that the other side has too."""

    cdef const int64_t[::1] ptr, shared
    cdef const int32_t[::1] row, times
    cdef const double[::1] own  # each row against itself

    def __init__(self, ptr, row, times, own, shared):
        self.ptr, self.row, self.times, self.own, self.shared = ptr, row, times, own, shared

    cdef inline int64_t begin(self, Py_ssize_t i) except -1 nogil:
        return self.ptr[self.shared[i]]

    cdef inline int64_t end(self, Py_ssize_t i) except -1 nogil:
        return self.ptr[self.shared[i] + 1]


@cython.final
cdef class Rows:
    """What the rows of a kernel matrix are made from. A column here is one that x and y share."""

    cdef Holders x, y
    cdef Column[::1] columns
    cdef uint8_t[::1] is_dense
    cdef uint16_t[:, ::1] dense  # see simd.h
    cdef Entry[::1] entries  # x by row, with each row's dense columns first
    cdef int64_t[::1] bounds, middles  # where a row's entries begin, and its sparse ones
    cdef const double[:, ::1] weights  # (num_terms, num_levels)
    cdef const double[::1] scales  # (num_terms,)
    cdef bint minimum, normalize, same, is_narrow
    cdef readonly object likeness  # close for rows of one norm, and the same for equal rows
    cdef readonly int64_t products  # of the sparse columns, or as many as take as long

    def __init__(self, Holders x, Holders y, const int64_t[::1] level_ptr, weights, scales,
                 minimum, normalize, is_narrow, Py_ssize_t most_dense):
        """`is_narrow` says that float32 holds the sums exactly."""
        self.x, self.y, self.weights, self.scales = x, y, weights, scales
        self.minimum, self.normalize, self.same = minimum, normalize, x is y
        self.is_narrow = is_narrow
        self._spread(self._choose_dense(level_ptr, most_dense))
        self._list_by_row()

    cdef Py_ssize_t _choose_dense(self, const int64_t[::1] level_ptr, Py_ssize_t most) except -1:
        cdef Py_ssize_t i, level = 0, size, num_dense = most + 1
        cdef Py_ssize_t num_columns = self.y.shared.shape[0]
        cdef int64_t uses, least = self.y.own.shape[0] // DENSE_SHARE
        self.columns, self.is_dense = np.empty(num_columns, COLUMN), np.empty(num_columns, np.uint8)
        with nogil:
            while num_dense > most:
                num_dense = self.products = 0
                for i in range(num_columns):
                    while self.y.shared[i] < level_ptr[level]:
                        level -= 1
                    while self.y.shared[i] >= level_ptr[level + 1]:
                        level += 1
                    size, uses = self.y.end(i) - self.y.begin(i), self.x.end(i) - self.x.begin(i)
                    self.columns[i] = Column(self.y.begin(i), size, level)
                    self.is_dense[i] = (size > least) & (uses >= DENSE_USES)
                    num_dense += self.is_dense[i]
                    self.products += uses * (least + 1 if self.is_dense[i] else size)
                least = 2 * least + 1
        return num_dense

    cdef int _spread(self, Py_ssize_t num_dense) except -1:
        """Make the vectors, but for any with a count that no byte holds."""
        cdef Py_ssize_t i, p, j, at = 0
        cdef int32_t tallest
        cdef Py_ssize_t width = padded(self.y.own.shape[0]) // 2
        room = np.zeros(num_dense * width + 32, np.uint16)
        cdef uint16_t[::1] words = room
        cdef Py_ssize_t skip = -<size_t>&words[0] % 64 // 2  # to the start of a cache line
        self.dense = room[skip:skip + num_dense * width].reshape(num_dense, width)
        with nogil:
            for i in range(self.columns.shape[0]):
                if not self.is_dense[i]:
                    continue
                tallest = 0
                for p in range(self.y.begin(i), self.y.end(i)):
                    tallest = max(tallest, self.y.times[p])
                if tallest > 255:
                    self.is_dense[i] = False
                    continue
                for p in range(self.y.begin(i), self.y.end(i)):
                    j = <uint32_t>self.y.row[p]
                    self.dense[at, j // STRIDE * HALF + j % HALF] |= (
                        self.y.times[p] << j // HALF % 2 * 8
                    )
                self.columns[i].start, self.columns[i].size, at = at, tallest, at + 1
        return 0

    cdef int _list_by_row(self) except -1:
        cdef Py_ssize_t num_rows = self.x.own.shape[0], i, p
        cdef uint64_t mark, norm
        self.likeness = np.zeros(num_rows, np.uint64)
        self.bounds, self.middles = np.zeros(num_rows + 1, np.int64), np.empty(num_rows, np.int64)
        cdef uint64_t[::1] tally = self.likeness  # a hash of the row's columns, above their number
        cdef int64_t total = 0
        with nogil:
            for i in range(self.columns.shape[0]):
                mark = mix(i) << 40 | 1
                for p in range(self.x.begin(i), self.x.end(i)):
                    tally[self.x.row[p]] += mark
            for i in range(num_rows):
                self.bounds[i + 1], total = total, total + (tally[i] << 24 >> 24)
                memcpy(&norm, &self.x.own[i], sizeof(norm))
                tally[i] = norm >> 24 << 24 | tally[i] >> 40
        self.entries = np.empty(total, ENTRY)
        with nogil:
            self._append_columns(True)
            for i in range(num_rows):
                self.middles[i] = self.bounds[i + 1]
            self._append_columns(False)
        return 0

    cdef int _append_columns(self, bint dense) except -1 nogil:
        cdef Py_ssize_t i, p, at
        for i in range(self.columns.shape[0]):
            if self.is_dense[i] == dense:
                for p in range(self.x.begin(i), self.x.end(i)):
                    at = self.bounds[self.x.row[p] + 1]
                    self.bounds[self.x.row[p] + 1] = at + 1
                    self.entries[at] = Entry(i, self.x.times[p])
        return 0

    cdef inline bint is_plain(self) except -1 nogil:
        """Whether one row of float32 sums is the kernel's row."""
        return self.is_narrow and self.scales.shape[0] == 1 and self.scales[0] == 1

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        """Whether two rows of x have the same norm and the same shared columns."""
        cdef Py_ssize_t size = self.bounds[a + 1] - self.bounds[a], p
        if self.x.own[a] != self.x.own[b] or size != self.bounds[b + 1] - self.bounds[b]:
            return False
        a, b = self.bounds[a], self.bounds[b]
        for p in range(size):
            if (self.entries[a + p].column != self.entries[b + p].column
                    or self.entries[a + p].count != self.entries[b + p].count):
                return False
        return True

    cdef inline double scaled(self, double value, Py_ssize_t i, Py_ssize_t j) except? -1 nogil:
        if self.same and i == j:  # the columns that one row holds were left out
            value = self.x.own[i]
        if self.normalize and value > 0:
            return value / sqrt(self.x.own[i] * self.y.own[j])
        return value
