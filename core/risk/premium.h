/* The pure premium of a layer with paid reinstatements (Sundt 1991).
 *
 * With X what the layer pays in a year, and R what reinstating that costs over the upfront premium, the
 * upfront premium P makes the expected premiums equal to the expected loss: P (1 + E R) = E X. */
#ifndef TW_RISK_PREMIUM_H
#define TW_RISK_PREMIUM_H

#include "core/loss/terms.h"
#include "core/risk/measures.h"

typedef struct {
    double rate;      /* E R */
    double slopes[2]; /* the sampling errors of P and of P E R, over that of E X; NaN if X never varied */
} tw_reinstating;

typedef struct {
    tw_estimate upfront, reinstatement;
} tw_premiums;

/* R is a function of X, so the distribution of X is all that it takes. */
tw_reinstating tw_reinstating_of(const tw_layer *layer, const tw_distribution *paid);

/* Their intervals are that of the expected loss, scaled; so they share its mending where few samples hit. */
tw_premiums tw_premiums_of(const tw_layer *layer, const tw_reinstating *reinstating,
                           tw_estimate expected_loss);

#endif
