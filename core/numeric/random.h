/* One sequence of uniforms, for resampling and the like. The simulation loop addresses its own by counter. */
#ifndef TW_NUMERIC_RANDOM_H
#define TW_NUMERIC_RANDOM_H

#include "core/numeric/arrays.h"

/* Set the first three fields, and zero the rest. Different replicates never share numbers. */
typedef struct {
    uint64_t seed;
    tw_stream stream;
    uint32_t replicate;
    uint32_t drawn;
    double block[TW_BLOCK];
} tw_random;

double tw_random_folded(tw_random *random);

/* One of 0 .. count - 1. */
size_t tw_random_below(tw_random *random, size_t count);

/* Folded uniforms for the samples first .. first + TW_BLOCK - 1, laid out as by the `uniforms` kernel. */
void tw_random_block(uint64_t seed, uint32_t stream, uint64_t first, size_t inputs, double *out);

#endif
