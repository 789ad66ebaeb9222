/* The arithmetic of keys. */

#pragma once
#include "tools/machine.h"

#define GOLDEN 0x9E3779B97F4A7C15ULL

/* SplitMix64, as in basics/keys.py. */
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
