"""The C loops over whole rows. Their headers explain them."""

from libc.stdint cimport int32_t, uint16_t

cdef extern from "comparing/lanes.h" nogil:
    const Py_ssize_t STRIDE, HALF
    ctypedef struct Addend:
        const uint16_t* column
        uint16_t weight, most, way
    enum:
        NARROW, NARROW_ANEW, BROAD
    void add_small_float(float*, const Addend*, Py_ssize_t, bint, Py_ssize_t)
    void add_small_double(double*, const Addend*, Py_ssize_t, bint, Py_ssize_t)

cdef extern from "comparing/row_operations.h" nogil:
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
    void tanimoto_float_float(float*, const float*, double, const double*, Py_ssize_t)
    void tanimoto_float_double(double*, const float*, double, const double*, Py_ssize_t)
    void tanimoto_double_float(float*, const double*, double, const double*, Py_ssize_t)
    void tanimoto_double_double(double*, const double*, double, const double*, Py_ssize_t)

ctypedef fused real_t:
    float
    double


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    return (n + STRIDE - 1) // STRIDE * STRIDE
