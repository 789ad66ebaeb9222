/* One step of LANES walks at once. A row holds a probability for each walk, and the arithmetic is
   that of engine/tensor/walks.py. Row 0 stands for all that is not reached, and is zero. */

#include "tools/machine.h"

#define LANES 16
#ifdef __GNUC__ /* a row is a few vectors, which stay in registers */
typedef double Part __attribute__((vector_size(32), aligned(8), may_alias));
#define EACH_PART _Pragma("GCC unroll 4") for (int i = 0; i < PARTS; i++)
#else
typedef double Part;
#define EACH_PART for (int i = 0; i < PARTS; i++)
#endif
#define PARTS (int)(LANES * sizeof(double) / sizeof(Part))
#define ROW(side, r) ((Part *)(side).values + (ptrdiff_t)(r) * PARTS)
#define ROUNDED(value) (((value) + 2.0) - 2.0)

typedef struct {
    const int64_t *ptr, *index; /* the neighbors of each item */
    const int32_t *row;         /* of each item */
    const int32_t *item;        /* of each row */
    ptrdiff_t num_rows;
    double *values;             /* (num_rows, LANES) */
} Side;

/* What arrives at each reached neighbor. */
HALF_WIDE static void arrive(Side own, Side other) {
    for (ptrdiff_t r = 1; r < other.num_rows; r++) {
        int64_t first = other.ptr[other.item[r]], last = other.ptr[other.item[r] + 1];
        Part sum[PARTS];
        EACH_PART sum[i] = ROW(own, own.row[other.index[first]])[i];
        for (int64_t p = first + 1; p < last; p++) {
            const Part *leaving = ROW(own, own.row[other.index[p]]);
            EACH_PART sum[i] += leaving[i];
        }
        EACH_PART ROW(other, r)[i] = sum[i];
    }
}

/* Leave by each neighbor, and add to the returns. `before` is the item's row a step ago. */
#define LEAVE(before, after)                                                                     \
    EACH_PART {                                                                                  \
        Part leaving = ROUNDED(being[i] * (1.0 / (double)(last - first)));                       \
        Part weighted = being[i] * ((const Part *)start_degrees)[i];                             \
        odd[i] += ROUNDED(weighted * (before)[i]);                                               \
        even[i] += ROUNDED(weighted * leaving);                                                  \
        (after)[i] = leaving;                                                                    \
    }

/* A whole step on a graph, where `index` has the other end of each edge. The edges need no rows,
   so far more stays in the cache. It writes the rows of `next`. */
HALF_WIDE static void move_along_pairs(Side own, Side next, const double *start_degrees,
                                       double *returns) {
    Part odd[PARTS] = {0}, even[PARTS] = {0};
    for (ptrdiff_t r = 1; r < own.num_rows; r++) {
        int64_t first = own.ptr[own.item[r]], last = own.ptr[own.item[r] + 1];
        Part being[PARTS] = {0};
        for (int64_t p = first; p < last; p++) {
            const Part *arrived = ROW(own, own.row[own.index[p]]);
            EACH_PART being[i] += arrived[i];
        }
        LEAVE(ROW(own, r), ROW(next, r))
    }
    EACH_PART ((Part *)returns)[i] = odd[i], ((Part *)returns)[PARTS + i] = even[i];
}

/* Move on to the items. `returns` is (2, LANES), for an odd and an even number of steps. */
HALF_WIDE static void move_on(Side own, Side other, const double *shares,
                              const double *start_degrees, double *returns) {
    Part odd[PARTS] = {0}, even[PARTS] = {0};
    for (ptrdiff_t r = 1; r < own.num_rows; r++) {
        int64_t first = own.ptr[own.item[r]], last = own.ptr[own.item[r] + 1];
        Part being[PARTS] = {0}, *before = ROW(own, r);
        for (int64_t p = first; p < last; p++) {
            int32_t at = other.row[own.index[p]];
            const Part *arrived = ROW(other, at);
            double share = shares[at];
            if (share == 1) { /* a pair, whose one message needs no rounding */
                EACH_PART being[i] += arrived[i] - before[i];
            } else if (share < 0) { /* it has no other item */
                EACH_PART being[i] += arrived[i];
            } else {
                EACH_PART being[i] += ROUNDED((arrived[i] - before[i]) * share);
            }
        }
        LEAVE(before, before)
    }
    EACH_PART ((Part *)returns)[i] = odd[i], ((Part *)returns)[PARTS + i] = even[i];
}
