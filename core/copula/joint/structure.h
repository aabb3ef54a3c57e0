/* Estimates the thetas of a nested Archimedean copula from its pairs, and finds its groups.
 *
 * Average linkage on Kendall's tau gives a binary tree (Górecki, Hofert and Holeňa 2016). The group that
 * differs least from the one around it is dissolved, again and again, and the best of those trees is kept. */
#ifndef TW_COPULA_JOINT_STRUCTURE_H
#define TW_COPULA_JOINT_STRUCTURE_H

#include "core/copula/joint/joint.h"

typedef struct {
    const double *taus; /* of each pair, as a matrix */
    double penalty;     /* what a group must add to the log-likelihood */
    const void *context;
    /* The tau of the pairs whose smallest group this is. NULL takes the mean of theirs. */
    double (*group_tau)(const void *context, const tw_nesting *nesting, size_t group);
    double (*loglik)(const void *context, const tw_joint *joint, tw_arena *scratch);
} tw_nesting_evidence;

/* Gives the copula its nesting: the groups of `wanted`, or if that has none, those that it finds. */
tw_status tw_estimate_nesting(const tw_nesting *wanted, const tw_nesting_evidence *evidence,
                              const tw_runner *runner, tw_arena *arena, tw_joint *joint, tw_error *error);

#endif
