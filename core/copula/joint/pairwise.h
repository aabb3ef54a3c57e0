/* Estimates a copula in any dimension from the likelihoods of its pairs. Unlike the full likelihood, these
 * allow for an atom, such as the events in which a site had no loss. */
#ifndef TW_COPULA_JOINT_PAIRWISE_H
#define TW_COPULA_JOINT_PAIRWISE_H

#include "core/copula/joint/fit.h"
#include "core/copula/sample.h"

/* The largest tau that is tried. */
#define TW_STRONGEST_BY_PAIRS 0.95

/* Fills in the rest of fit->joint, `repair`, and as `loglik` the sum over all pairs. */
tw_status tw_fit_joint_by_pairs(const tw_copula_sample *sample, const tw_runner *runner, tw_arena *arena,
                                tw_joint_fit *fit, tw_error *error);

#endif
