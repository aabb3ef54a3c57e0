/* The distribution that importance sampling draws from: a mixture of shifts in the means of the inputs'
 * normal scores. A share of the draws is not shifted at all, which bounds every weight (Hesterberg 1995). */
#ifndef TW_RISK_PROPOSAL_H
#define TW_RISK_PROPOSAL_H

#include "core/risk/buckets.h"
#include "core/risk/model.h"

#define TW_UNSHIFTED_SHARE (1.0 / TW_MOST_WEIGHT)

typedef struct {
    size_t count; /* of the inputs that it moves */
    size_t *inputs;
    double *means;
    double share;      /* of all draws */
    double cumulative; /* the unshifted share and those up to this one */
    double log_factor; /* log(share) - |means|^2 / 2 */
} tw_shift;

typedef struct tw_proposal {
    size_t count;
    tw_shift *shifts;
    const struct tw_moves *moves; /* NULL, or in place of the shifts */
    const struct tw_picks *picks; /* NULL, or beside the shifts */
    size_t input_count;
    bool *moved; /* for each input, whether any shift moves it */
} tw_proposal;

/* Scales the shares to what TW_UNSHIFTED_SHARE and any picks leave, and fills in the rest. */
tw_status tw_proposal_finish(tw_proposal *proposal, size_t inputs, tw_arena *arena, tw_error *error);

/* Shifts a block of inputs, each sample by the component that its folded uniform in `choices` picks. Stores
 * in `density` the shifted components' part of the mixture's density, relative to that of plain sampling.
 * `scores` is scratch, as large as the inputs. */
void tw_proposal_apply(const tw_proposal *proposal, const double *choices, double *inputs, double *scores,
                       double *density);

#endif
