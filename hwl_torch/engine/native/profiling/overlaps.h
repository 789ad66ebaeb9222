/* The sums over an item's partners. See `Backend.overlaps`. */

#include "tools/machine.h"

#define EXACT_DEGREE (1 << 22) /* below it, a quotient of doubles has the right integer part */
#ifdef __GNUC__ /* the loop is short, and would spend its time in the remainders */
#define NOT_UNROLLED _Pragma("GCC unroll 1")
#else
#define NOT_UNROLLED
#endif

HALF_WIDE static void sum_many(int32_t *__restrict shared, const int32_t *__restrict degrees,
                               ptrdiff_t n, int32_t mine, int64_t *__restrict sums) {
    int32_t partners = 0, within = 0, around = 0, single = 0;
    int64_t total = 0, jaccard = 0;
    NOT_UNROLLED for (ptrdiff_t j = 0; j < n; j++) {
        int32_t w = shared[j];
        jaccard += (int32_t)(w * 1073741824.0 / ((double)mine + (degrees[j] - w)));
        partners += w > 0, total += w, within += w == mine, single += w == 1;
        around += (w == degrees[j]) & (w > 0);
        shared[j] = 0;
    }
    sums[0] = partners, sums[1] = total, sums[2] = jaccard;
    sums[3] = within, sums[4] = around, sums[5] = single;
}

/* `shared` has how many neighbors the item has in common with each candidate, and is left zero. */
static inline void sum_partners(int32_t *__restrict shared, const int32_t *__restrict degrees,
                                ptrdiff_t n, int32_t mine, int64_t *__restrict sums) {
    if (n > 8 && mine < EXACT_DEGREE) {
        sum_many(shared, degrees, n, mine, sums);
        return;
    }
    for (int k = 0; k < 6; k++) sums[k] = 0;
    for (ptrdiff_t j = 0; j < n; j++) {
        int64_t w = shared[j];
        if (w == 0) continue;
        sums[0] += 1, sums[1] += w, sums[2] += (w << 30) / (mine - w + degrees[j]);
        sums[3] += w == mine, sums[4] += w == degrees[j], sums[5] += w == 1;
        shared[j] = 0;
    }
}
