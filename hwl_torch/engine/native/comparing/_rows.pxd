cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t


cdef packed struct Dense:
    int64_t column  # of y
    int32_t tallest  # its largest count
    int32_t level


cdef packed struct Rare:
    int64_t start  # in y's holders
    int32_t size
    int32_t level


@cython.final
cdef class Holders:
    cdef const int64_t[::1] ptr, shared
    cdef const int32_t[::1] row, times
    cdef const double[::1] own  # each row against itself


@cython.final
cdef class Entries:
    cdef const int64_t[::1] bounds
    cdef const int32_t[::1] column, count
    cdef readonly object hashes  # of each row's columns

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil


@cython.final
cdef class Rows:
    cdef Holders x, y
    cdef Dense[::1] dense
    cdef Rare[::1] rare
    cdef uint16_t[:, ::1] vectors  # the dense columns of y, as lanes.h lays them out
    cdef public Entries dense_entries, rare_entries  # of x
    cdef readonly object dense_in_x, rare_in_x  # x's numbers for those columns
    cdef const double[:, ::1] weights  # (num_terms, num_levels)
    cdef const double[::1] scales  # (num_terms,)
    cdef bint minimum, normalize, tanimoto, same, is_narrow
    cdef bint is_plain  # whether one row of float32 sums is the kernel's row
    cdef readonly int64_t num_entries  # of x
    cdef readonly int64_t products  # of the rare columns, or as many as take as long

    cdef Py_ssize_t _sort_columns(self, const int64_t[::1] level_ptr, int64_t least) except -1


cdef inline double normalized(double value, double x, double y, bint normalize,
                              bint tanimoto) noexcept nogil:
    if tanimoto and value > 0:
        return value / (x + y - value)
    if normalize and value > 0:
        return value / sqrt(x * y)
    return value


cdef inline double scaled(Rows rows, double value, Py_ssize_t i, Py_ssize_t j) except? -1 nogil:
    """The kernel's value for a sum."""
    if rows.same and i == j:  # the columns that one row holds were left out
        value = rows.x.own[i]
    return normalized(value, rows.x.own[i], rows.y.own[j], rows.normalize, rows.tanimoto)
