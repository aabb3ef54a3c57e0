/* Drawing from a pair copula in single precision.
 *
 * Floats live only within one call: its arguments and results are doubles, so that pairs and points which
 * floats cannot serve mix freely with the rest. A point's result depends on that point alone. */
#ifndef TW_COPULA_SINGLE_H
#define TW_COPULA_SINGLE_H

#include "core/copula/family.h"

typedef struct {
    const char *name; /* of the family */
    void (*inverse_h)(const double *parameters, size_t count, const float *u, const float *q, float *v,
                      float *reverse);
} tw_single_family;

#define TW_SINGLE_FAMILY_COUNT ((size_t)6)

typedef struct {
    tw_single_family families[TW_SINGLE_FAMILY_COUNT];
    /* Rounds a block times `sign`. A value nearer to 0 or 1 than TW_SINGLE_TAIL becomes one half, and the
     * result says whether there was any. */
    bool (*narrow)(double sign, const double *in, float *out);
    void (*widen)(double sign, const float *in, double *out);
} tw_single_kernels;

TW_SIMD_DECLARE(tw_single_kernels, tw_single_kernels);

#endif
