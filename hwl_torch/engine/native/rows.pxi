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
cdef class Entries:
    """Some of the shared columns of x, by row."""

    cdef Entry[::1] entries
    cdef int64_t[::1] bounds
    cdef object marks  # for each row, 24 bits of a hash of its columns

    cdef int gather(self, Holders x, const uint8_t[::1] is_dense, bint dense) except -1:
        cdef Py_ssize_t num_rows = x.own.shape[0], i, p, at
        cdef int64_t total = 0
        cdef uint64_t mark
        self.marks, self.bounds = np.zeros(num_rows, np.uint64), np.zeros(num_rows + 1, np.int64)
        cdef uint64_t[::1] tally = self.marks  # at first, above the number of the columns
        with nogil:
            for i in range(is_dense.shape[0]):
                if is_dense[i] == dense:
                    mark = mix(i) << 40 | 1
                    for p in range(x.begin(i), x.end(i)):
                        tally[x.row[p]] += mark
            for i in range(num_rows):
                self.bounds[i + 1], total = total, total + (tally[i] << 24 >> 24)
                tally[i] >>= 40
        self.entries = np.empty(total, ENTRY)
        with nogil:
            for i in range(is_dense.shape[0]):
                if is_dense[i] == dense:
                    for p in range(x.begin(i), x.end(i)):
                        at = self.bounds[x.row[p] + 1]
                        self.bounds[x.row[p] + 1] = at + 1
                        self.entries[at] = Entry(i, x.times[p])
        return 0

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        cdef Py_ssize_t size = self.bounds[a + 1] - self.bounds[a], p
        if size != self.bounds[b + 1] - self.bounds[b]:
            return False
        a, b = self.bounds[a], self.bounds[b]
        for p in range(size):
            if (self.entries[a + p].column != self.entries[b + p].column
                    or self.entries[a + p].count != self.entries[b + p].count):
                return False
        return True


@cython.final
cdef class Rows:
    """What the rows of a kernel matrix are made from. A column here is one that x and y share.

    It is ready once `prepare` has done its three parts, which do not depend on each other.
    """

    cdef Holders x, y
    cdef Column[::1] columns
    cdef uint8_t[::1] is_dense
    cdef uint16_t[:, ::1] dense  # see simd.h
    cdef Entries common, rare  # of the dense columns, and of the others
    cdef const double[:, ::1] weights  # (num_terms, num_levels)
    cdef const double[::1] scales  # (num_terms,)
    cdef bint minimum, normalize, same, is_narrow
    cdef Py_ssize_t num_dense
    cdef readonly int64_t num_entries  # of x
    cdef readonly int64_t products  # of the sparse columns, or as many as take as long

    def __init__(self, Holders x, Holders y, const int64_t[::1] level_ptr, weights, scales,
                 minimum, normalize, is_narrow, Py_ssize_t most_dense):
        """`is_narrow` says that float32 holds the sums exactly."""
        self.x, self.y, self.weights, self.scales = x, y, weights, scales
        self.minimum, self.normalize, self.same = minimum, normalize, x is y
        self.is_narrow, self.common, self.rare = is_narrow, Entries(), Entries()
        self.columns = np.empty(y.shared.shape[0], COLUMN)
        self.is_dense = np.empty(y.shared.shape[0], np.uint8)
        cdef int64_t least = y.own.shape[0] // DENSE_SHARE
        with nogil:
            while self._choose_dense(level_ptr, least) > most_dense:
                least = 2 * least + 1

    cdef Py_ssize_t _choose_dense(self, const int64_t[::1] level_ptr,
                                  int64_t least) except -1 nogil:
        """Those with more holders than `least`, but for any with a count that no byte holds."""
        cdef Py_ssize_t i, p, level = 0, size, uses
        cdef int32_t tallest
        self.num_dense = self.num_entries = self.products = 0
        for i in range(self.columns.shape[0]):
            while self.y.shared[i] < level_ptr[level]:
                level -= 1
            while self.y.shared[i] >= level_ptr[level + 1]:
                level += 1
            size, uses = self.y.end(i) - self.y.begin(i), self.x.end(i) - self.x.begin(i)
            self.columns[i], self.is_dense[i] = Column(self.y.begin(i), size, level), False
            if size > least and uses >= DENSE_USES:
                tallest = 0
                for p in range(self.y.begin(i), self.y.end(i)):
                    tallest = max(tallest, self.y.times[p])
                if tallest <= 255:
                    self.columns[i], self.is_dense[i] = Column(self.num_dense, tallest, level), True
                    self.num_dense, size = self.num_dense + 1, least + 1
            self.num_entries, self.products = self.num_entries + uses, self.products + uses * size
        return self.num_dense

    def prepare(self, int part):
        if part < 2:
            (<Entries>(self.common if part else self.rare)).gather(self.x, self.is_dense, part)
        else:
            self._spread()

    cdef int _spread(self) except -1:
        cdef Py_ssize_t i, p, at, width = padded(self.y.own.shape[0]) // 2
        cdef size_t j
        room = np.zeros(self.num_dense * width + 32, np.uint16)
        cdef uint16_t[::1] words = room
        cdef Py_ssize_t skip = -<size_t>&words[0] % 64 // 2  # to the start of a cache line
        self.dense = room[skip:skip + self.num_dense * width].reshape(self.num_dense, width)
        with nogil:
            for i in range(self.columns.shape[0]):
                if self.is_dense[i]:
                    at = self.columns[i].start
                    for p in range(self.y.begin(i), self.y.end(i)):
                        j = self.y.row[p]
                        self.dense[at, j // STRIDE * HALF + j % HALF] |= (
                            self.y.times[p] << j // HALF % 2 * 8
                        )
        return 0

    def likeness(self):
        """For each row, a number that is close for one norm, and the same for equal rows."""
        norm = np.asarray(self.x.own).view(np.uint64)
        return norm >> 24 << 24 | self.common.marks ^ self.rare.marks

    cdef inline bint is_plain(self) except -1 nogil:
        """Whether one row of float32 sums is the kernel's row."""
        return self.is_narrow and self.scales.shape[0] == 1 and self.scales[0] == 1

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        """Whether two rows of x have the same norm and the same shared columns."""
        return (self.x.own[a] == self.x.own[b] and self.common.are_equal(a, b)
                and self.rare.are_equal(a, b))

    cdef inline double scaled(self, double value, Py_ssize_t i, Py_ssize_t j) except? -1 nogil:
        if self.same and i == j:  # the columns that one row holds were left out
            value = self.x.own[i]
        if self.normalize and value > 0:
            return value / sqrt(self.x.own[i] * self.y.own[j])
        return value
