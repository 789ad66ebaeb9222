"""Writing the rows of a kernel matrix."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.comparing._rows cimport Rows, scaled
from hwl_torch.engine.native.comparing._sums cimport Sums
from hwl_torch.engine.native.comparing.vectors cimport (
    real_t, roots_of, write_double_double, write_double_float, write_float_double,
    write_float_float,
)

import numpy as np


ctypedef fused result_t:
    float
    double


@cython.final
cdef class Writer:
    """Fills a matrix with contiguous rows, in the given order. A row takes what it can from the one
    before it: its roots, or all its values."""

    cdef Rows rows
    cdef const int64_t[::1] order
    cdef const double[::1] norms  # y's row j against itself, or 1 for 0, is norms[which[j]]
    cdef const int32_t[::1] which
    cdef float[:, :] singles
    cdef double[:, :] doubles
    cdef bint is_double

    def __init__(self, Rows rows, order, norms, which, out):
        self.rows, self.order, self.is_double = rows, order, out.itemsize == sizeof(double)
        self.norms, self.which = norms, which
        if self.is_double:
            self.doubles = out
        else:
            self.singles = out

    def write(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Sums sums = Sums(self.rows)
        cdef double[::1] roots = np.empty(self.norms.shape[0])
        with nogil:
            if self.is_double:
                write_rows(self, sums, roots, self.order[start:stop], self.doubles)
            else:
                write_rows(self, sums, roots, self.order[start:stop], self.singles)


cdef int write_rows(Writer writer, Sums sums, double[::1] room, const int64_t[::1] order,
                    result_t[:, :] out) except -1 nogil:
    cdef Py_ssize_t n = out.shape[1], at, i = -1, before
    cdef double* roots = &room[0] if sums.rows.normalize else NULL
    cdef const int32_t* which = &writer.which[0]
    cdef result_t* following
    for at in range(order.shape[0]):
        before, i = i, order[at]
        following = &out[order[min(at + 1, order.shape[0] - 1)], 0]
        if sums.rows.normalize and (before < 0 or sums.rows.x.own[i] != sums.rows.x.own[before]):
            roots_of(roots, &writer.norms[0], sums.rows.x.own[i] or 1, room.shape[0])
        if before >= 0 and are_equal(sums.rows, i, before):
            write_row(&out[i, 0], &out[before, 0], NULL, which, following, n)
            if sums.rows.same:
                out[i, before] = out[before, i]
        else:
            sums.compute(i)
            if sums.rows.is_plain:
                write_row(&out[i, 0], &sums.narrow[0], roots, which, following, n)
            else:
                write_row(&out[i, 0], &sums.total[0], roots, which, following, n)
        if sums.rows.same:
            out[i, i] = <result_t>scaled(sums.rows, 0, i, i)
    return 0


cdef inline bint are_equal(Rows rows, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
    """Whether two rows of x have the same norm and the same shared columns."""
    return (rows.x.own[a] == rows.x.own[b] and rows.dense_entries.are_equal(a, b)
            and rows.rare_entries.are_equal(a, b))


cdef inline void write_row(result_t* out, real_t* sums, double* roots, const int32_t* which,
                           result_t* following, Py_ssize_t n) noexcept nogil:
    if real_t is float and result_t is float:
        write_float_float(out, sums, roots, which, following, n)
    elif real_t is float:
        write_float_double(out, sums, roots, which, following, n)
    elif result_t is float:
        write_double_float(out, sums, roots, which, following, n)
    else:
        write_double_double(out, sums, roots, which, following, n)
