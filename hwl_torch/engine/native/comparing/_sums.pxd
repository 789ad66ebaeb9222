cimport cython

from hwl_torch.engine.native.comparing._rows cimport Rows


@cython.final
cdef class Sums:
    cdef Rows rows
    cdef float[::1] narrow  # one term, where float32 holds it exactly
    cdef double[::1] broad  # one term otherwise
    cdef double[::1] total  # all the terms, unless the rows are plain

    cdef Py_ssize_t first  # the columns before this multiple of STRIDE are left out

    cdef int compute(self, Py_ssize_t i) except -1 nogil
