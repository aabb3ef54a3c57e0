/* A unit's loss as a piecewise cubic: the sum of all its areas' curves, evaluated as one. */
#ifndef TW_LOSS_SEGMENTS_H
#define TW_LOSS_SEGMENTS_H

#include <stdbool.h>

#include "core/loss/frequency.h"
#include "core/numeric/simd.h"

/* For an event that a year exceeds with chance p, x is -log p, or -p on the probability axis. The loss is the
 * cubic in x - origin, plus log_slope * -log p. */
typedef struct {
    double reach; /* the segment holds from here to the next one's, for p below it */
    double origin;
    double cubic[4];
    double log_slope;
} tw_segment;

typedef struct {
    size_t count;
    tw_segment *segments; /* by falling reach; the loss is zero before the first */
    bool by_probability;
    tw_count_law counts; /* of the year in which the return periods hold */
} tw_segments;

typedef struct {
    void (*losses)(const tw_segments *table, size_t count, const double *uniforms, double *losses);
} tw_segment_kernels;

TW_SIMD_DECLARE(tw_segment_kernels, tw_segment_kernels);

#endif
