/* Straight loops over whole rows. The vector width is chosen when the library is loaded. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute)
#if __GNUC__ >= 12 /* this level has the 8-, 16- and 64-bit products of AVX-512 */
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "avx2", "default")))
#define HALF_WIDE __attribute__((target_clones("avx2", "default")))
#elif __has_attribute(target_clones)
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#define HALF_WIDE __attribute__((target_clones("avx2", "default")))
#endif
#endif
#ifndef WIDE
#define WIDE
#define HALF_WIDE /* for roots and quotients, which are no faster in the widest vectors */
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#define PREFETCH_FAR(address) __builtin_prefetch(address, 0, 2)
#else
#define PREFETCH(address)
#define PREFETCH_FAR(address)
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

/* Whether, in any of n lanes, two lists of `size` colors differ as multisets. List entry k of lane t
   is at k * LISTS + t. The least that is left is drawn from each side in turn, in all lanes at once. */
#define LISTS 32
WIDE static int lists_differ(int32_t *__restrict left, int32_t *__restrict right, ptrdiff_t size,
                             int n) {
    int32_t differ = 0;
    for (ptrdiff_t k = 0; k < size; k++) {
        int32_t *a = left + k * LISTS, *b = right + k * LISTS, x[LISTS], y[LISTS];
        for (int t = 0; t < LISTS; t++) x[t] = a[t], y[t] = b[t];
        for (a += LISTS, b += LISTS; a < left + size * LISTS; a += LISTS, b += LISTS)
            for (int t = 0; t < LISTS; t++) {
                int32_t p = a[t], q = b[t];
                a[t] = p > x[t] ? p : x[t], x[t] = p > x[t] ? x[t] : p;
                b[t] = q > y[t] ? q : y[t], y[t] = q > y[t] ? y[t] : q;
            }
        for (int t = 0; t < LISTS; t++) differ |= (x[t] ^ y[t]) & -(t < n);
    }
    return differ != 0;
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

/* A dense column has a byte for each hypergraph, in blocks of STRIDE. The first half of a block is
   in the low bytes of its words and the second in the high, so that one product serves two. */
#define STRIDE 256
#define HALF (STRIDE / 2)

/* weight * column, or weight * min(column, most). NARROW addends are summed as bytes, which is
   safe up to the next NARROW_ANEW. A BROAD one needs 16 bits. */
enum { NARROW, NARROW_ANEW, BROAD };
typedef struct {
    const uint16_t *column;
    uint16_t weight, most, way;
} Addend;

static inline uint16_t lesser(uint16_t a, uint16_t b) { return a < b ? a : b; }
#define WHOLE(word) (word)
#define CAPPED(word) (uint16_t)(lesser(word & 0xFF, most) | lesser(word & 0xFF00, most << 8))
#define LANES for (int t = 0; t < HALF; t++)
#define ADD_BLOCKS(VALUE)                                                                        \
    for (ptrdiff_t j = 0; j < n; j += STRIDE) {                                                  \
        uint16_t bytes[HALF], both[HALF], high[HALF];                                            \
        LANES bytes[t] = both[t] = high[t] = 0;                                                  \
        for (const Addend *a = addends; a < addends + size; a++) {                               \
            const uint16_t *y = a->column + j / 2, w = a->weight, most = a->most;                \
            (void)most;                                                                          \
            for (int t = HALF; t < STRIDE; t += 32) PREFETCH(y + t);                             \
            if (a->way == NARROW)                                                                \
                LANES bytes[t] += w * VALUE(y[t]);                                               \
            else if (a->way == BROAD)                                                            \
                LANES both[t] += (unsigned)w * VALUE(y[t]), high[t] += w * (VALUE(y[t]) >> 8);   \
            else                                                                                 \
                LANES both[t] += bytes[t], high[t] += bytes[t] >> 8, bytes[t] = w * VALUE(y[t]); \
        }                                                                                        \
        LANES both[t] += bytes[t], high[t] += bytes[t] >> 8;                                     \
        LANES sums[j + t] += (uint16_t)(both[t] - (high[t] << 8));                               \
        LANES sums[j + HALF + t] += high[t];                                                     \
    }

/* The operations on a row of sums, for each type that it may have.

   The total of add_small's addends must fit 16 bits. It rounds n up to a multiple of STRIDE. */
#define ROW_OPERATIONS(real)                                                                     \
    WIDE static void add_small_##real(real *__restrict sums, const Addend *addends,              \
                                      ptrdiff_t size, int minimum, ptrdiff_t n) {                \
        if (minimum) ADD_BLOCKS(CAPPED) else ADD_BLOCKS(WHOLE)                                   \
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
