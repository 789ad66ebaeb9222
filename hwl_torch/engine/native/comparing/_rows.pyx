"""What the rows of a kernel matrix are made from.

Row i is a sum, over the columns that x's row i holds, of a count times y's column. A column that
many of y hold is dense, and is added as a vector of bytes. The others are rare, and stay lists.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from hwl_torch.engine.native.comparing.vectors cimport HALF, STRIDE, padded
from hwl_torch.engine.native.tools.common cimport GOLDEN

import numpy as np


cdef enum:
    # A column is dense if over 1 in so many of y hold it, and enough of x to pay for its vector.
    DENSE_SHARE = 32
    DENSE_USES = 4
    CACHE_LINE = 64  # bytes

DENSE = np.dtype([("column", np.int64), ("tallest", np.int32), ("level", np.int32)])
RARE = np.dtype([("start", np.int64), ("size", np.int32), ("level", np.int32)])


@cython.final
cdef class Holders:
    """Counts by column, and those of the columns that the other side has too."""

    def __init__(self, ptr, row, times, own, shared):
        self.ptr, self.row, self.times, self.own, self.shared = ptr, row, times, own, shared


@cython.final
cdef class Entries:
    """The counts of x in the dense columns, or in the rare ones, by row."""

    def __init__(self, bounds, column, count):
        self.bounds, self.column, self.count = bounds, column, count
        self.hashes = np.empty(self.bounds.shape[0] - 1, np.uint64)
        cdef uint64_t[::1] hashes = self.hashes
        cdef const int32_t[::1] columns = self.column
        cdef uint64_t total, held
        cdef Py_ssize_t i, p
        with nogil:
            for i in range(hashes.shape[0]):
                total = 0
                for p in range(self.bounds[i], self.bounds[i + 1]):
                    held = <uint32_t>(columns[p] + 1)
                    total += held * held
                hashes[i] = total * GOLDEN

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        cdef Py_ssize_t size = self.bounds[a + 1] - self.bounds[a], p
        if size != self.bounds[b + 1] - self.bounds[b]:
            return False
        a, b = self.bounds[a], self.bounds[b]
        for p in range(size):
            if self.column[a + p] != self.column[b + p] or self.count[a + p] != self.count[b + p]:
                return False
        return True


@cython.final
cdef class Rows:
    """It is ready once it has both its Entries and `make_vectors` has run, in any order."""

    def __init__(self, Holders x, Holders y, const int64_t[::1] level_ptr, weights, scales,
                 minimum, normalize, tanimoto, is_narrow, Py_ssize_t most_dense):
        """`is_narrow` says that float32 holds the sums exactly."""
        self.x, self.y, self.weights, self.scales = x, y, weights, scales
        self.minimum, self.normalize, self.same = minimum, normalize, x is y
        self.tanimoto, self.is_narrow = tanimoto, is_narrow
        self.is_plain = is_narrow and self.scales.shape[0] == 1 and self.scales[0] == 1
        cdef int64_t least = y.own.shape[0] // DENSE_SHARE
        while self._sort_columns(level_ptr, least) > most_dense:
            least = 2 * least + 1

    cdef Py_ssize_t _sort_columns(self, const int64_t[::1] level_ptr, int64_t least) except -1:
        """Dense are those with more holders than `least`, if a byte holds each of their counts."""
        cdef Holders x = self.x, y = self.y
        cdef Py_ssize_t i, p, n = y.shared.shape[0], level = 0, num_dense = 0, num_rare = 0
        cdef int64_t column, size, uses
        cdef int32_t tallest
        in_x = np.empty((2, n), np.int64)
        cdef int64_t[::1] dense_in_x = in_x[0], rare_in_x = in_x[1]
        self.dense, self.rare = np.empty(n, DENSE), np.empty(n, RARE)
        self.num_entries = self.products = 0
        with nogil:
            for i in range(n):
                column = y.shared[i]
                while column < level_ptr[level]:
                    level -= 1
                while column >= level_ptr[level + 1]:
                    level += 1
                size, tallest = y.ptr[column + 1] - y.ptr[column], 0
                uses = x.ptr[x.shared[i] + 1] - x.ptr[x.shared[i]]
                if size > least and uses >= DENSE_USES:
                    for p in range(y.ptr[column], y.ptr[column + 1]):
                        tallest = max(tallest, y.times[p])
                if 0 < tallest <= 255:
                    self.dense[num_dense] = Dense(column, tallest, level)
                    dense_in_x[num_dense] = x.shared[i]
                    num_dense, size = num_dense + 1, least + 1
                else:
                    self.rare[num_rare] = Rare(y.ptr[column], size, level)
                    rare_in_x[num_rare] = x.shared[i]
                    num_rare += 1
                self.num_entries += uses
                self.products += uses * size
        self.dense_in_x, self.rare_in_x = in_x[0, :num_dense], in_x[1, :num_rare]
        return num_dense

    def make_vectors(self):
        cdef Py_ssize_t i, p, n = len(self.dense_in_x), width = padded(self.y.own.shape[0]) // 2
        cdef int64_t column
        cdef size_t j
        if n == 0:
            return
        room = np.zeros(n * width + CACHE_LINE // 2, np.uint16)
        cdef uint16_t[::1] words = room
        cdef Py_ssize_t skip = -<size_t>&words[0] % CACHE_LINE // 2
        self.vectors = room[skip:skip + n * width].reshape(n, width)
        with nogil:
            for i in range(n):
                column = self.dense[i].column
                for p in range(self.y.ptr[column], self.y.ptr[column + 1]):
                    j = self.y.row[p]
                    self.vectors[i, j // STRIDE * HALF + j % HALF] |= (
                        self.y.times[p] << j // HALF % 2 * 8
                    )
