cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Neighbors:
    cdef const int64_t[::1] ptr, index, role
    cdef bint has_roles
