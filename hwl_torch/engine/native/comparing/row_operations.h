/* Straight loops over a whole row of sums, for each type that it may have. */

#include <math.h>
#include "tools/machine.h"

/* add_scaled: total += s * sums. next_above: the first place from j on at which sums * factor is
   above `least`, or else n. */
#define ROW_OPERATIONS(real)                                                                     \
    WIDE static void add_scaled_##real(double *total, const real *sums, double s, ptrdiff_t n) { \
        for (ptrdiff_t j = 0; j < n; j++) total[j] += s * sums[j];                               \
    }                                                                                            \
    WIDE static ptrdiff_t next_above_##real(const real *sums, const real *factor, real least,    \
                                            ptrdiff_t j, ptrdiff_t n) {                          \
        for (ptrdiff_t near = j + 8 < n ? j + 8 : n; j < near; j++)                              \
            if (sums[j] * factor[j] > least) return j;                                           \
        for (; j + 64 <= n; j += 64) {                                                           \
            int any = 0;                                                                         \
            for (int i = 0; i < 64; i++) any |= sums[j + i] * factor[j + i] > least;             \
            if (any) break;                                                                      \
        }                                                                                        \
        while (j < n && !(sums[j] * factor[j] > least)) j++;                                     \
        return j;                                                                                \
    }
ROW_OPERATIONS(float)
ROW_OPERATIONS(double)

HALF_WIDE static void roots_of(double *roots, const double *y, double x, ptrdiff_t n) {
    for (ptrdiff_t j = 0; j < n; j++) roots[j] = sqrt(x * y[j]);
}

/* out = sums / roots[which], in double and then rounded once. Without roots, out = sums. Meanwhile
   the row that is written next is fetched, since memory is slower than division. */
#define WRITE_ROW(real, result)                                                                  \
    HALF_WIDE static void write_##real##_##result(result *__restrict out, const real *sums,      \
                                                  const double *roots, const int32_t *which,     \
                                                  const result *next, ptrdiff_t n) {             \
        ptrdiff_t j = 0;                                                                         \
        for (; j + 64 <= n; j += 64) {                                                           \
            for (int t = 0; t < 64; t += 64 / sizeof(result)) PREFETCH_FAR(next + j + t);        \
            if (roots)                                                                           \
                for (int t = 0; t < 64; t++) out[j + t] = sums[j + t] / roots[which[j + t]];     \
            else                                                                                 \
                for (int t = 0; t < 64; t++) out[j + t] = sums[j + t];                           \
        }                                                                                        \
        for (; j < n; j++) out[j] = roots ? sums[j] / roots[which[j]] : sums[j];                 \
    }
WRITE_ROW(float, float)
WRITE_ROW(float, double)
WRITE_ROW(double, float)
WRITE_ROW(double, double)

/* out = sums / (x + y - sums), in double and then rounded once. */
#define WRITE_TANIMOTO(real, result)                                                             \
    WIDE static void tanimoto_##real##_##result(result *__restrict out, const real *sums,        \
                                                double x, const double *y, ptrdiff_t n) {        \
        for (ptrdiff_t j = 0; j < n; j++) out[j] = sums[j] / (x + y[j] - sums[j]);               \
    }
WRITE_TANIMOTO(float, float)
WRITE_TANIMOTO(float, double)
WRITE_TANIMOTO(double, float)
WRITE_TANIMOTO(double, double)
