/* Straight loops over whole rows. The vector width is chosen when the library is loaded. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __GNUC__ >= 12 /* this level has the 8-, 16- and 64-bit products of AVX-512 */
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "avx2", "default")))
#elif __has_attribute(target_clones)
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#endif
#ifndef WIDE
#define WIDE
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address)
#endif

#define GOLDEN 0x9E3779B97F4A7C15ULL

/* SplitMix64, as in keys.py. */
static inline uint64_t mix(uint64_t key) {
    key += GOLDEN;
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9ULL;
    key = (key ^ key >> 27) * 0x94D049BB133111EBULL;
    return key ^ key >> 31;
}

/* Each of `keys` becomes the key of the pair (own, key). NULL stands for zeros. */
WIDE static void combine(uint64_t *keys, const uint64_t *own, ptrdiff_t n) {
    if (own)
        for (ptrdiff_t i = 0; i < n; i++) keys[i] = mix(keys[i] + own[i] * GOLDEN);
    else
        for (ptrdiff_t i = 0; i < n; i++) keys[i] = mix(keys[i]);
}

static int by_first(const void *a, const void *b) {
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

/* Sort n pairs of integers by their first. */
static inline void sort_pairs(int64_t *pairs, ptrdiff_t n) {
    if (n > 32) {
        qsort(pairs, n, 2 * sizeof(int64_t), by_first);
        return;
    }
    for (ptrdiff_t i = 1; i < n; i++) {
        int64_t first = pairs[2 * i], second = pairs[2 * i + 1], *at = pairs + 2 * i;
        for (; at > pairs && at[-2] > first; at -= 2) at[0] = at[-2], at[1] = at[-1];
        at[0] = first, at[1] = second;
    }
}

/* The operations on a row of sums, for each type that it may have.

   add_small adds weight * y, or with `counts` weight * min(y, count), for several columns y whose
   total fits 16 bits, so that it stays in registers. It rounds n up to a multiple of STRIDE. */
#define STRIDE 128
#define ROW_OPERATIONS(real)                                                                     \
    WIDE static void add_small_##real(real *__restrict sums, const uint8_t **columns,            \
                                      const uint16_t *counts, const uint16_t *weights,           \
                                      ptrdiff_t num_columns, ptrdiff_t n) {                      \
        for (ptrdiff_t j = 0; j < n; j += STRIDE) {                                              \
            uint16_t part[STRIDE] = {0};                                                         \
            for (ptrdiff_t c = 0; c < num_columns; c++) {                                        \
                const uint8_t *y = columns[c] + j;                                               \
                uint16_t w = weights[c];                                                         \
                uint8_t x = counts ? counts[c] : 0;                                              \
                PREFETCH(y + STRIDE);                                                            \
                PREFETCH(y + STRIDE + 64);                                                       \
                if (counts)                                                                      \
                    for (int t = 0; t < STRIDE; t++) part[t] += w * (y[t] < x ? y[t] : x);       \
                else                                                                             \
                    for (int t = 0; t < STRIDE; t++) part[t] += w * y[t];                        \
            }                                                                                    \
            for (int t = 0; t < STRIDE; t++) sums[j + t] += part[t];                             \
        }                                                                                        \
    }                                                                                            \
    WIDE static void add_large_##real(real *__restrict sums, const uint8_t *y, uint8_t most,     \
                                      real w, ptrdiff_t n) {                                     \
        for (ptrdiff_t j = 0; j < n; j++) sums[j] += w * (y[j] < most ? y[j] : most);            \
    }                                                                                            \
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

WIDE static void roots_of(double *roots, const double *y, double x, ptrdiff_t n) {
    for (ptrdiff_t j = 0; j < n; j++) roots[j] = sqrt(x * y[j]);
}

/* out = sums / roots[which], in double and then rounded once. Without roots, out = sums. */
#define WRITE_ROW(real, result)                                                                  \
    WIDE static void write_##real##_##result(result *restrict out, const real *sums,             \
                                             const double *roots, const int32_t *which,          \
                                             ptrdiff_t n) {                                      \
        if (roots)                                                                               \
            for (ptrdiff_t j = 0; j < n; j++) out[j] = (result)(sums[j] / roots[which[j]]);      \
        else                                                                                     \
            for (ptrdiff_t j = 0; j < n; j++) out[j] = (result)sums[j];                          \
    }
WRITE_ROW(float, float)
WRITE_ROW(float, double)
WRITE_ROW(double, float)
WRITE_ROW(double, double)
