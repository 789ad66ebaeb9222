/* Means of rows of real numbers. Each sum runs in order, as torch's does, for the same bits. */

#include "tools/machine.h"

/* For each of n segments, the mean of the rows that it names. The strides count doubles. */
HALF_WIDE static void mean_rows(const double *__restrict values, ptrdiff_t stride, ptrdiff_t width,
                                const int64_t *ptr, const int64_t *index, ptrdiff_t n,
                                double *__restrict out, ptrdiff_t out_stride) {
    for (ptrdiff_t i = 0; i < n; i++, out += out_stride) {
        double size = ptr[i + 1] > ptr[i] ? (double)(ptr[i + 1] - ptr[i]) : 1;
        ptrdiff_t done = 0;
#ifdef __GNUC__ /* four columns at a time, of which the last may overlap those before */
        typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
        for (; width >= 4 && done < width; done += 4) {
            ptrdiff_t k = done + 4 <= width ? done : width - 4;
            Four sum = {0};
            for (int64_t p = ptr[i]; p < ptr[i + 1]; p++)
                sum += *(const Four *)(values + index[p] * stride + k);
            *(Four *)(out + k) = sum / size;
        }
#endif
        for (; done < width; done++) {
            double sum = 0;
            for (int64_t p = ptr[i]; p < ptr[i + 1]; p++) sum += values[index[p] * stride + done];
            out[done] = sum / size;
        }
    }
}

/* Of n > 0 rows. Both results are 0 beforehand. */
HALF_WIDE static void mean_and_variance(const double *__restrict rows, ptrdiff_t n, ptrdiff_t width,
                                        double *__restrict mean, double *__restrict variance) {
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t k = 0; k < width; k++) mean[k] += rows[i * width + k];
    for (ptrdiff_t k = 0; k < width; k++) mean[k] /= n;
    for (ptrdiff_t i = 0; i < n; i++) {
        for (ptrdiff_t k = 0; k < width; k++) {
            double deviation = rows[i * width + k] - mean[k];
            variance[k] += deviation * deviation;
        }
    }
    for (ptrdiff_t k = 0; k < width; k++) variance[k] /= n;
}
