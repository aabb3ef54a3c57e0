/* A pair copula: a family with its parameters and rotation. Rotation is handled here, once.
 *
 * Rotation 90 reflects the first argument, 270 the second and 180 both. Probabilities are folded, arrays may
 * have any length, and an output may be the same array as an input. */
#ifndef TW_COPULA_PAIR_H
#define TW_COPULA_PAIR_H

#include "core/copula/family.h"

typedef struct {
    const tw_family *family;
    int rotation;
    double parameters[TW_MAX_PARAMETERS];
} tw_pair;

static inline tw_pair tw_pair_independence(void) {
    return (tw_pair){.family = tw_family_at(0)};
}

static inline bool tw_pair_is_independent(const tw_pair *pair) {
    return pair->family->parameter_count == 0;
}

/* The family's arguments exchanged before the rotation, which changes only an asymmetric family. */
tw_pair tw_pair_mirrored(const tw_pair *pair);

/* The same copula with its arguments exchanged. */
tw_pair tw_pair_swapped(const tw_pair *pair);

/* Checks a pair that a user gave. */
tw_status tw_pair_check(const tw_pair *pair, tw_error *error);

/* Prepares up to TW_BLOCK values of the first (side 0) or second argument for the family's density. */
void tw_pair_prepare(const tw_pair *pair, int side, size_t count, const double *values, tw_prepared *out);

void tw_pair_log_density(const tw_pair *pair, size_t count, const double *first, const double *second,
                         double *out);

/* P(second argument <= second | first argument = first) */
void tw_pair_h(const tw_pair *pair, size_t count, const double *first, const double *second, double *out);

/* The `second` at which h is q. Unless NULL, `reverse` gets P(first argument <= first | second). */
void tw_pair_inverse_h(const tw_pair *pair, size_t count, const double *first, const double *q,
                       double *second, double *reverse);

/* Whether floats serve the pair: its family has such a kernel, and its parameters are those of some fit. */
bool tw_pair_has_single(const tw_pair *pair);

/* tw_pair_inverse_h for one whole block. With `single`, in floats for the pairs and points that they serve.
 */
void tw_pair_draw(const tw_pair *pair, bool single, const double *first, const double *q, double *second,
                  double *reverse);

#endif
