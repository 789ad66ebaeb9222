/* What the loops ask of the processor. The vector width is chosen when a module is loaded. */

#pragma once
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
