/* Adding dense columns of counts to a row of sums, in the narrowest integers that hold them.

   A dense column has one byte for each hypergraph, in blocks of STRIDE. A block is HALF words of
   16 bits: its first half lies in their low bytes, and its second half in their high bytes. A
   processor multiplies words and not bytes, so this lets one product serve two hypergraphs.

   Three accumulators keep the two apart, each with a word for a pair of hypergraphs:
     bytes  two sums of one byte each. The caller sees to it that neither passes 255, so that the
            low one never carries into the high one.
     high   the sum for the hypergraph of the high byte.
     both   low sum + 256 * high sum, modulo 2^16. So both - 256 * high is the low sum, exactly,
            because the caller also keeps each whole sum below 2^16. */

#pragma once
#include "tools/machine.h"

#define STRIDE 256
#define HALF (STRIDE / 2)

/* weight * column, or weight * min(column, most). A NARROW one goes into `bytes`. NARROW_ANEW first
   empties `bytes` into the other two, to make room. A BROAD one is too large for a byte. */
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

/* `sums` has room for n rounded up to a multiple of STRIDE. */
#define ADD_SMALL(real)                                                                          \
    WIDE static void add_small_##real(real *__restrict sums, const Addend *addends,              \
                                      ptrdiff_t size, int minimum, ptrdiff_t n) {                \
        if (minimum) ADD_BLOCKS(CAPPED) else ADD_BLOCKS(WHOLE)                                   \
    }
ADD_SMALL(float)
ADD_SMALL(double)
