/* The layout that histograms and their encoding share.
 *
 * A double's leading bits number its bucket: 1,024 to an octave, so no bucket is wider than 0.1% of its
 * values, which are the losses less the histogram's origin. Weights are fixed-point integers. Sums of
 * integers do not depend on their order, so a histogram is the same to the bit however its samples were
 * divided among threads. */
#ifndef TW_RISK_BUCKETS_H
#define TW_RISK_BUCKETS_H

#include <stdint.h>
#include <string.h>

#define TW_OFFSET_BITS 42
#define TW_UNIT_WEIGHT (UINT64_C(1) << 32)

/* Weights of at most TW_MOST_WEIGHT over this many samples cannot overflow. */
#define TW_MOST_SAMPLES UINT64_C(1000000000)
#define TW_MOST_WEIGHT 4

/* Stored histograms carry this, and others are refused. */
#define TW_HISTOGRAM_FORMAT 2

__extension__ typedef unsigned __int128 tw_wide;

/* The bits of a double, changed so that they rise with its value. */
static inline uint64_t tw_ordered_bits(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits ^ ((uint64_t)((int64_t)bits >> 63) | UINT64_C(1) << 63);
}

static inline double tw_from_ordered_bits(uint64_t bits) {
    bits = bits >> 63 ? bits ^ UINT64_C(1) << 63 : ~bits;
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Samples with weight w and an offset from 0 to 1 within their bucket. */
typedef struct {
    uint32_t bucket;
    uint64_t weight; /* the sum of w */
    uint64_t moment; /* of w * offset */
    tw_wide square;  /* of w^2 */
} tw_bucket_sums;

#endif
