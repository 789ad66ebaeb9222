/* Comparing many short multisets at once. */

#include "tools/machine.h"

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
