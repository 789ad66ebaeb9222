cimport cython
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.tools._arrays cimport Neighbors


@cython.final
cdef class Multisets:
    cdef const int64_t[::1] wide_ptr, wide_index, wide_role
    cdef const int32_t[::1] ptr, index, role, color
    cdef bint is_wide

    cdef Py_ssize_t size(self, Py_ssize_t row) except -1 nogil
    cdef int gather(self, Py_ssize_t row, int64_t[::1] entries) except -1 nogil


cdef Multisets multisets_of(Neighbors neighbors, const int32_t[::1] color)


@cython.final
cdef class Comparer:
    cdef int64_t[::1] left, right, value, balance

    cdef int differ(self, Multisets ours, Py_ssize_t a, Multisets theirs,
                    Py_ssize_t b) except -1 nogil
    cdef int _allocate(self, Py_ssize_t size) except -1
    cdef int _match_few(self, Py_ssize_t size) except -1 nogil
    cdef int _match_many(self, Py_ssize_t size) except -1 nogil
