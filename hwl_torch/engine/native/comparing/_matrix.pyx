"""Writing the rows of a kernel matrix."""

cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.comparing._rows cimport Rows, scaled
from hwl_torch.engine.native.comparing._sums cimport Sums
from hwl_torch.engine.native.comparing.vectors cimport (
    STRIDE, real_t, roots_of, tanimoto_double_double, tanimoto_double_float, tanimoto_float_double,
    tanimoto_float_float, write_double_double, write_double_float, write_float_double,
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
    # The row of x with which the matrix begins. Where x is y, columns before it may stay unwritten.
    cdef Py_ssize_t first

    def __init__(self, Rows rows, order, norms, which, out, first):
        self.rows, self.order, self.is_double = rows, order, out.itemsize == sizeof(double)
        self.norms, self.which, self.first = norms, which, first
        if self.is_double:
            self.doubles = out
        else:
            self.singles = out

    def write(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Sums sums = Sums(self.rows)
        cdef double[::1] roots = np.empty(self.norms.shape[0])
        if self.rows.same:
            sums.first = self.first // STRIDE * STRIDE
        with nogil:
            if self.is_double:
                write_rows(self, sums, roots, self.order[start:stop], self.doubles)
            else:
                write_rows(self, sums, roots, self.order[start:stop], self.singles)


cdef int write_rows(Writer writer, Sums sums, double[::1] room, const int64_t[::1] order,
                    result_t[:, :] out) except -1 nogil:
    cdef Py_ssize_t left = sums.first, n = out.shape[1] - left, first = writer.first
    cdef Py_ssize_t at, i = -1, before
    cdef bint has_roots = sums.rows.normalize and not sums.rows.tanimoto
    cdef double* roots = &room[0] if has_roots else NULL
    cdef const int32_t* which = &writer.which[left]
    cdef result_t* row
    cdef result_t* following
    cdef double own
    for at in range(order.shape[0]):
        before, i = i, order[at]
        row, own = &out[i - first, left], sums.rows.x.own[i] or 1
        following = &out[order[min(at + 1, order.shape[0] - 1)] - first, left]
        if has_roots and (before < 0 or sums.rows.x.own[i] != sums.rows.x.own[before]):
            roots_of(roots, &writer.norms[0], own, room.shape[0])
        if before >= 0 and are_equal(sums.rows, i, before):
            write_row(row, &out[before - first, left], NULL, which, following, n)
            if sums.rows.same:
                out[i - first, before] = out[before - first, i]
        else:
            sums.compute(i)
            if sums.rows.tanimoto and sums.rows.is_plain:
                write_tanimoto(row, &sums.narrow[left], own, &writer.norms[left], n)
            elif sums.rows.tanimoto:
                write_tanimoto(row, &sums.total[left], own, &writer.norms[left], n)
            elif sums.rows.is_plain:
                write_row(row, &sums.narrow[left], roots, which, following, n)
            else:
                write_row(row, &sums.total[left], roots, which, following, n)
        if sums.rows.same:
            out[i - first, i] = <result_t>scaled(sums.rows, 0, i, i)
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


cdef inline void write_tanimoto(result_t* out, real_t* sums, double own, const double* norms,
                                Py_ssize_t n) noexcept nogil:
    if real_t is float and result_t is float:
        tanimoto_float_float(out, sums, own, norms, n)
    elif real_t is float:
        tanimoto_float_double(out, sums, own, norms, n)
    elif result_t is float:
        tanimoto_double_float(out, sums, own, norms, n)
    else:
        tanimoto_double_double(out, sums, own, norms, n)
