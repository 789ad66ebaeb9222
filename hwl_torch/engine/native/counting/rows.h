/* Putting the distinct colors of one hypergraph at one level in order. */

#include "tools/machine.h"

#define AT_ONCE 16
#ifdef __GNUC__
typedef int32_t Eight __attribute__((vector_size(32), aligned(4), may_alias));
#endif

/* Each color's place is the number of smaller ones. That is quadratic, but has no branch.
   It reads up to AT_ONCE colors past the end, and ignores them. */
WIDE static void sort_row(const int32_t *__restrict color, const int32_t *__restrict times,
                          ptrdiff_t n, int32_t shift, int32_t *__restrict columns,
                          int64_t *__restrict counts) {
    int32_t place[AT_ONCE];
    for (ptrdiff_t i = 0; i < n; i += AT_ONCE) {
#ifdef __GNUC__
        Eight first = *(Eight *)(color + i), second = *(Eight *)(color + i + 8), a = {0}, b = {0};
        for (ptrdiff_t j = 0; j < n; j++) a -= first > color[j], b -= second > color[j];
        *(Eight *)place = a, *(Eight *)(place + 8) = b;
#else
        for (ptrdiff_t k = 0; k < AT_ONCE; k++) {
            place[k] = 0;
            for (ptrdiff_t j = 0; j < n; j++) place[k] += color[i + k] > color[j];
        }
#endif
        ptrdiff_t size = n - i < AT_ONCE ? n - i : AT_ONCE;
        for (ptrdiff_t k = 0; k < size; k++)
            columns[place[k]] = color[i + k] + shift, counts[place[k]] = times[i + k];
    }
}
