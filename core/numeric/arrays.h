/* Vector kernels on plain arrays. Counts are multiples of TW_MAX_LANES, and input and output may coincide. */
#ifndef TW_NUMERIC_ARRAYS_H
#define TW_NUMERIC_ARRAYS_H

#include <stdint.h>

#include "core/numeric/simd.h"

/* Uses of one seed that must not share random numbers. Results depend on these values. */
typedef enum {
    TW_STREAM_INPUTS = 0,
    TW_STREAM_MIXTURE = 1,
    TW_STREAM_BOOTSTRAP = 2,
    TW_STREAM_COUNTS = 3,
    TW_STREAM_CLAIM_COUNTS = 4,
    TW_STREAM_CLAIMS = 5, /* plus 256 times the claim's place at its site */
    TW_STREAM_CENTRES = 6,
    TW_STREAM_SECONDARY = 13,
    TW_STREAM_TIMES = 14,
    TW_STREAM_JOINS = 15,
    TW_STREAM_PILOT = 16 /* stage i of a pilot run adds i + 1 times this to the others */
} tw_stream;

typedef void tw_array_map(size_t count, const double *in, double *out);

typedef struct {
    /* Folded uniforms for the TW_BLOCK numbered `samples`; input j starts at out + j * TW_BLOCK. Each
     * is a function of seed, stream, sample and input alone. */
    void (*uniforms)(uint64_t seed, uint32_t stream, const uint64_t *samples, size_t inputs, double *out);
    /* The same for any `count` of samples, and the one input 2 * pair. */
    void (*uniforms_at)(uint64_t seed, uint32_t stream, size_t count, const uint64_t *samples, uint32_t pair,
                        double *out);
    tw_array_map *to_normal;   /* folded probabilities to normal scores */
    tw_array_map *from_normal; /* and back */
    /* The same for Student's scores over the root of nu, for nu from 1 to 100. */
    void (*to_student)(size_t count, double nu, const double *in, double *out);
    void (*from_student)(size_t count, double nu, const double *in, double *out);
    tw_array_map *exp;
    tw_array_map *expm1;
    tw_array_map *log;
    /* -log(u) for side 1, and -log(1 - u) for side -1, of folded u. */
    void (*to_exponential)(size_t count, double side, const double *in, double *out);
    /* Folded uniforms whose chance of being exceeded is below `reach`, stretched to fill (0, 1). */
    void (*stretch_tail)(size_t count, double reach, const double *in, double *out);
    void (*affine)(size_t count, double factor, double offset, double *values);
    /* terms[4] * min(max(terms[1] * (x - terms[0]), terms[2]), terms[3]), in place. */
    void (*pay)(size_t count, const double terms[5], double *values);
    void (*add_scaled)(size_t count, double factor, const double *in, double *sum);
    /* These list the places, among any count up to TW_BLOCK, of values other than zero; and of folded
     * uniforms whose chance of being exceeded is below `reach`. Each returns how many it found. */
    size_t (*find_nonzero)(size_t count, const double *values, uint16_t *places);
    size_t (*find_rare)(size_t count, const double *uniforms, double reach, uint16_t *places);
    /* The number of bits set in (a ^ b) & mask_a & mask_b, and in mask_a & mask_b. */
    void (*count_bits)(size_t words, const uint64_t *a, const uint64_t *b, const uint64_t *mask_a,
                       const uint64_t *mask_b, uint64_t counts[2]);
} tw_array_kernels;

TW_SIMD_DECLARE(tw_array_kernels, tw_array_kernels);

static inline const tw_array_kernels *tw_arrays(void) {
    return TW_SIMD_PICK(tw_array_kernels);
}

#endif
