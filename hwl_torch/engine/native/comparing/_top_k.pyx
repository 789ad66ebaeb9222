"""The largest values of each row of a kernel matrix: so many, or all from a threshold up."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.comparing._rows cimport Rows, scaled
from hwl_torch.engine.native.comparing._sums cimport Sums
from hwl_torch.engine.native.comparing.vectors cimport STRIDE, next_above_double, next_above_float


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


cdef inline Py_ssize_t next_above(Sums sums, const float[::1] narrow_factors,
                                  const double[::1] factors, double least, Py_ssize_t i,
                                  Py_ssize_t j) except -1 nogil:
    """Passes over the sums whose values are surely below `least`, with no division.

    `factors` are the reciprocal roots of y_self.
    """
    cdef Py_ssize_t n = factors.shape[0]
    if sums.rows.tanimoto and least > 0:  # the least cosine of a pair that is so alike
        least = 2 * least / (1 + least)
    least *= (1 - 1e-6) * (sqrt(sums.rows.x.own[i] or 1) if sums.rows.normalize else 1)
    if sums.rows.is_plain:
        return next_above_float(&sums.narrow[0], &narrow_factors[0], <float>least, j, n)
    return next_above_double(&sums.total[0], &factors[0], least, j, n)


def keep_above(Rows rows, const float[::1] narrow_factors, const double[::1] factors,
               double threshold, int32_t[::1] found_rows, int32_t[::1] columns,
               double[::1] values, Py_ssize_t start, Py_ssize_t stop):
    """Gives how many it wrote. Where x is y, it looks only to the right of the diagonal."""
    cdef Py_ssize_t n = factors.shape[0], i, j, found = 0
    cdef Sums sums = Sums(rows)
    cdef double value
    with nogil:
        for i in range(start, stop):
            sums.first = i // STRIDE * STRIDE if rows.same else 0
            sums.compute(i)
            j = next_above(sums, narrow_factors, factors, threshold, i, i + 1 if rows.same else 0)
            while j < n:
                value = scaled(rows, sums.narrow[j] if rows.is_plain else sums.total[j], i, j)
                if value >= threshold:
                    found_rows[found], columns[found], values[found] = i, j, value
                    found += 1
                j = next_above(sums, narrow_factors, factors, threshold, i, j + 1)
    return found


def keep_best(Rows rows, const float[::1] narrow_factors, const double[::1] factors,
              Py_ssize_t own_offset, double[:, ::1] values, int64_t[:, ::1] columns,
              Py_ssize_t start, Py_ssize_t stop):
    """The top k of each row but its column `own_offset + i`. `values` starts at -inf."""
    cdef Py_ssize_t n = factors.shape[0], k = values.shape[1], i, j
    cdef Sums sums = Sums(rows)
    cdef bint narrow = rows.is_plain
    cdef double value
    cdef int64_t column
    with nogil:
        for i in range(start, stop):
            sums.compute(i)
            if rows.same and narrow:
                sums.narrow[i] = rows.x.own[i]
            elif rows.same:
                sums.total[i] = rows.x.own[i]
            j = 0
            while True:
                j = next_above(sums, narrow_factors, factors, values[i, 0], i, j)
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
