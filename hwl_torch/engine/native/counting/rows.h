/* The distinct colors of one hypergraph at one level, in order, with their counts. */

#include "tools/machine.h"

#define LONGEST_ROW 1024
#ifdef __GNUC__
typedef int32_t Eight __attribute__((vector_size(32), aligned(4), may_alias));
#endif

/* Each color's place is the number of smaller ones. That is quadratic, but has no branch. */
WIDE static ptrdiff_t tally_row(const int32_t *restrict color, ptrdiff_t n, int32_t shift,
                                int32_t *restrict columns, int64_t *restrict counts) {
    int32_t own[LONGEST_ROW + 16], place[LONGEST_ROW + 16], at[LONGEST_ROW + 1];
    for (ptrdiff_t i = 0; i < n; i++) own[i] = color[i], at[i] = -1;
    for (ptrdiff_t i = 0; i < 16; i++) own[n + i] = 0;
    for (ptrdiff_t i = 0; i < n; i += 16) {
#ifdef __GNUC__
        Eight first = *(Eight *)(own + i), second = *(Eight *)(own + i + 8), a = {0}, b = {0};
        for (ptrdiff_t j = 0; j < n; j++) a -= first > color[j], b -= second > color[j];
        *(Eight *)(place + i) = a, *(Eight *)(place + i + 8) = b;
#else
        for (ptrdiff_t k = i; k < i + 16; k++) {
            place[k] = 0;
            for (ptrdiff_t j = 0; j < n; j++) place[k] += own[k] > color[j];
        }
#endif
    }
    for (ptrdiff_t i = 0; i < n; i++) at[place[i]] = color[i];
    ptrdiff_t size = 0;
    for (ptrdiff_t i = 0; i < n; i++) { /* equal colors have left a gap behind their place */
        own[size] = at[i], place[size] = (int32_t)i;
        size += at[i] >= 0;
    }
    place[size] = (int32_t)n;
    for (ptrdiff_t i = 0; i < size; i++)
        columns[i] = own[i] + shift, counts[i] = place[i + 1] - place[i];
    return size;
}
