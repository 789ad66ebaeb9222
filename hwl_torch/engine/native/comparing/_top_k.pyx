"""The largest values of each row of a kernel matrix."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from hwl_torch.engine.native.comparing._rows cimport Rows, scaled
from hwl_torch.engine.native.comparing._sums cimport Sums
from hwl_torch.engine.native.comparing.vectors cimport next_above_double, next_above_float


cdef inline int sift_down(double[:, ::1] values, int64_t[:, ::1] columns, Py_ssize_t i,
                          Py_ssize_t size, double value, int64_t column) except -1 nogil:
    """Replace the top of row i's heap, which is its worst: the lowest value, the highest column."""
    cdef Py_ssize_t at = 0, child = 1
    while child < size:
        if child + 1 < size and (values[i, child + 1] < values[i, child] or (
            values[i, child + 1] == values[i, child] and columns[i, child + 1] > columns[i, child]
        )):
            child += 1
        if values[i, child] > value or (values[i, child] == value and columns[i, child] < column):
            break
        values[i, at], columns[i, at] = values[i, child], columns[i, child]
        at, child = child, 2 * child + 1
    values[i, at], columns[i, at] = value, column
    return 0


def keep_best(Rows rows, const float[::1] narrow_factors, const double[::1] factors,
              Py_ssize_t own_offset, double[:, ::1] values, int64_t[:, ::1] columns,
              Py_ssize_t start, Py_ssize_t stop):
    """The top k of each row but its column `own_offset + i`. `values` starts at -inf.

    A product with `factors`, the reciprocal roots of y_self, passes over the sums that are surely
    too small. The others are divided exactly.
    """
    cdef Py_ssize_t n = factors.shape[0], k = values.shape[1], i, j
    cdef Sums sums = Sums(rows)
    cdef bint narrow = rows.is_plain
    cdef double value, slack, least
    cdef int64_t column
    with nogil:
        for i in range(start, stop):
            sums.compute(i)
            if rows.same and narrow:
                sums.narrow[i] = rows.x.own[i]
            elif rows.same:
                sums.total[i] = rows.x.own[i]
            slack = (1 - 1e-6) * (sqrt(rows.x.own[i] or 1) if rows.normalize else 1)
            j = 0
            while True:
                least = values[i, 0]
                if rows.tanimoto and least > 0:  # the least cosine of a pair that is so alike
                    least = 2 * least / (1 + least)
                if narrow:
                    j = next_above_float(
                        &sums.narrow[0], &narrow_factors[0], <float>(least * slack), j, n
                    )
                else:
                    j = next_above_double(&sums.total[0], &factors[0], least * slack, j, n)
                if j >= n:
                    break
                value = scaled(rows, sums.narrow[j] if narrow else sums.total[j], i, j)
                if value > values[i, 0] and j != own_offset + i:
                    sift_down(values, columns, i, k, value, j)
                j += 1
            for j in range(k - 1, 0, -1):
                value, column = values[i, j], columns[i, j]
                values[i, j], columns[i, j] = values[i, 0], columns[i, 0]
                sift_down(values, columns, i, j, value, column)
