/* Estimates a copula in any dimension, and tests it. */
#ifndef TW_COPULA_JOINT_FIT_H
#define TW_COPULA_JOINT_FIT_H

#include "core/base/runner.h"
#include "core/copula/joint/joint.h"
#include "core/stats/laws/law.h"

typedef enum {
    TW_BY_RANKS,
    TW_BY_TAU,
    TW_MARGINS_FIRST,
    TW_FULL_LIKELIHOOD
} tw_joint_method;

typedef struct {
    /* Set by the caller: */
    tw_joint joint; /* its family */
    tw_joint_method method;
    const tw_nesting *groups; /* NULL unless it is to be nested; with no groups, they are to be found */
    double penalty;           /* then what a group must add to the log-likelihood */
    tw_law *
        margins; /* for the last two methods, each fitted to its own series; the full likelihood moves them */

    double loglik;         /* of the copula alone */
    double margins_loglik; /* 0 for the first two methods */
    double common_loglik;  /* of a Gaussian fitted by pairs: what one correlation for all would reach */
    double repair;         /* see tw_repair_correlation */
    bool converged;
} tw_joint_fit;

/* `values` has no gaps, and each of its series varies. The runner is asked only about cancellation. */
tw_status tw_fit_joint(const tw_matrix *values, const tw_runner *runner, tw_arena *arena, tw_joint_fit *fit,
                       tw_error *error);

/* Mid-ranks over n + 1, folded. */
tw_status tw_folded_ranks(const tw_matrix *values, tw_arena *arena, tw_matrix *u, tw_error *error);

enum {
    TW_CRAMER_VON_MISES,
    TW_LARGEST_GAP,
    TW_COPULA_TESTS
};

typedef struct {
    double statistics[TW_COPULA_TESTS];
    double p_values[TW_COPULA_TESTS];
    double theta_error;
    double *correlation_errors;
    double *group_errors; /* of a nested copula's thetas */
} tw_joint_test;

/* The parametric bootstrap of Genest and Remillard (2008): each replicate is drawn from the fit, margins
 * included, and fitted anew by the same method. The spread of those fits gives the standard errors. */
tw_status tw_test_joint(const tw_matrix *values, const tw_joint_fit *fit, size_t replicates, uint64_t seed,
                        const tw_runner *runner, tw_arena *arena, tw_joint_test *test, tw_error *error);

#endif
