/* Fits a factor copula, alone or together with a regression. */
#ifndef TW_DEPENDENCE_FACTOR_FIT_H
#define TW_DEPENDENCE_FACTOR_FIT_H

#include "core/base/runner.h"
#include "core/dependence/factor/day.h"
#include "core/numeric/matrix.h"

/* With more parameters than this there is no covariance. */
#define TW_MOST_FOR_COVARIANCE 150

/* The parameters are, with regressors: a shift of the scores along each, and the log of a factor that then
 * divides them. Then for each latent factor: a predictor for each place, or else its coordinates in the
 * design. */
typedef struct {
    tw_factor_rule rule;
    size_t days;
    const size_t *day_start;
    const double *scores; /* standard normal */
    const bool *censored; /* NULL, or for each score whether it is only an upper bound */
    const size_t *place;  /* of each score */
    size_t places;
    const tw_matrix *design;     /* orthonormal, with a row for each place; may be NULL */
    const tw_matrix *regressors; /* likewise, with a row for each score */

    size_t links_at, terms, count; /* the first link parameter, those of one factor, and all */
    double *parameters;
    double *covariance; /* from the observed information; for the pairwise likelihood, Godambe's sandwich by
                           days */
    bool *unidentified; /* for each parameter: it takes part in a direction in which the likelihood is flat */
    double loglik;      /* of the copula */
    double finer_loglik;   /* with twice the nodes */
    double margins_loglik; /* with regressors: that of the scores as they were given */
    bool converged;
} tw_factor_fit;

tw_status tw_fit_factors(tw_factor_fit *fit, bool with_covariance, const tw_runner *runner, tw_arena *arena,
                         tw_error *error);

/* Of a place's link to a factor, once it is fitted. */
double tw_fitted_predictor(const tw_factor_fit *fit, size_t factor, size_t place);

#endif
