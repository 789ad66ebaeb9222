cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject
from libc.math cimport sqrt
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

import numpy as np

cdef extern from "Python.h" nogil:
    PyObject* PyTuple_GET_ITEM(PyObject* items, Py_ssize_t at)

cdef extern from "simd.h" nogil:
    const uint64_t GOLDEN
    const Py_ssize_t STRIDE, HALF
    void PREFETCH(const void*)
    void PREFETCH_FAR(const void*)
    uint64_t mix(uint64_t key)
    void combine(uint64_t* keys, const uint64_t* own, Py_ssize_t n)
    enum:
        LISTS
    bint lists_differ(int32_t* left, int32_t* right, Py_ssize_t size, int n)
    void sort_pairs(int64_t* pairs, Py_ssize_t n)
    ctypedef struct Addend:
        const uint16_t* column
        uint16_t weight, most, way
    enum:
        NARROW, NARROW_ANEW, BROAD
    void add_small_float(float*, const Addend*, Py_ssize_t, bint, Py_ssize_t)
    void add_small_double(double*, const Addend*, Py_ssize_t, bint, Py_ssize_t)
    void add_scaled_float(double*, const float*, double, Py_ssize_t)
    void add_scaled_double(double*, const double*, double, Py_ssize_t)
    Py_ssize_t next_above_float(const float*, const float*, float, Py_ssize_t, Py_ssize_t)
    Py_ssize_t next_above_double(const double*, const double*, double, Py_ssize_t, Py_ssize_t)
    void roots_of(double*, const double*, double, Py_ssize_t)
    void write_float_float(float*, const float*, const double*, const int32_t*, float*,
                           Py_ssize_t)
    void write_float_double(double*, const float*, const double*, const int32_t*, double*,
                            Py_ssize_t)
    void write_double_float(float*, const double*, const double*, const int32_t*, float*,
                            Py_ssize_t)
    void write_double_double(double*, const double*, const double*, const int32_t*, double*,
                             Py_ssize_t)

cdef enum:
    AHEAD = 16  # turns of a loop by which a scattered read is announced

ctypedef fused index_t:
    int32_t
    int64_t

ctypedef fused value_t:
    int32_t
    int64_t

ctypedef fused real_t:
    float
    double

ctypedef fused result_t:
    float
    double


def checks_bounds():
    """Whether this build checks every index."""
    cdef int64_t[::1] first = np.zeros(2, np.int64)[:1]
    cdef Py_ssize_t beyond = first.shape[0]
    try:
        first[beyond] = 0
    except IndexError:
        return True
    return False


cdef inline Py_ssize_t slot_of(int64_t key, int bits) noexcept nogil:
    return <uint64_t>key * GOLDEN >> (64 - bits)


cdef inline int sort_rows(int64_t[:, ::1] pairs, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
    """Sort a range of an (n, 2) array by its first column."""
    if stop - start > 1:
        sort_pairs(&pairs[start, 0], (&pairs[stop - 1, 0] - &pairs[start, 0]) // 2 + 1)
    return 0
