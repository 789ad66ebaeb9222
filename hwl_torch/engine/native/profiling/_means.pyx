"""Means of rows of real numbers."""

from libc.stdint cimport int64_t


cdef extern from "profiling/means.h" nogil:
    void mean_rows(const double* values, Py_ssize_t stride, Py_ssize_t width, const int64_t* ptr,
                   const int64_t* index, Py_ssize_t n, double* out, Py_ssize_t out_stride)
    void mean_and_variance(const double* rows, Py_ssize_t n, Py_ssize_t width, double* mean,
                           double* variance)


def neighbor_means(const double[:, :] values, const int64_t[::1] ptr, const int64_t[::1] index,
                   double[:, :] out, Py_ssize_t start, Py_ssize_t stop):
    """No array is empty, and within a row the columns are adjacent."""
    with nogil:
        mean_rows(&values[0, 0], values.strides[0] // sizeof(double), values.shape[1], &ptr[start],
                  &index[0], stop - start, &out[start, 0], out.strides[0] // sizeof(double))


def moments(const double[:, ::1] values, const int64_t[::1] ptr, double[:, ::1] means,
            double[:, ::1] variances, Py_ssize_t start, Py_ssize_t stop):
    """For each range of rows. Both results are 0 beforehand."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            if ptr[i + 1] > ptr[i]:
                mean_and_variance(&values[ptr[i], 0], ptr[i + 1] - ptr[i], values.shape[1],
                                  &means[i, 0], &variances[i, 0])
