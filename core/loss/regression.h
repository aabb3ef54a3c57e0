/* The log of a claim as a trend, a season, covariates and a surface, with normal or spliced errors (Merk
 * 2018, section 3.2). */
#ifndef TW_LOSS_REGRESSION_H
#define TW_LOSS_REGRESSION_H

#include "core/base/runner.h"
#include "core/loss/parametric.h"
#include "core/stats/least_squares.h"
#include "core/stats/surface.h"

#define TW_MOST_TERMS 300

/* Months are counted as 12 * year + month. */
typedef struct {
    size_t count;
    tw_position *positions;
    double *months, *log_losses;
    tw_matrix covariates;
    size_t *sites;
    size_t days,
        *day_start; /* the claims of one storm day stand together; there is one more start than days */
} tw_claims;

typedef struct {
    double origin; /* the month in which t is 1 */
    bool trend, season;
    size_t covariates;
    tw_surface surface;
    /* The terms are 1, t, the sine and cosine of the calendar month, the covariates, and the surface's. */
    double *coefficients, *covariance;
    double sigma;
    tw_law errors; /* of a claim over the exponential of its mean log; with no family, lognormal */
} tw_regression;

size_t tw_regression_terms(const tw_regression *model);

/* The mean of the log. Unless NULL, *variance gets the variance of that estimate. Covariates are `stride`
 * apart. */
double tw_regression_at(const tw_regression *model, tw_position at, double month, const double *covariates,
                        size_t stride, double *variance);

/* That of a past claim, had it come in the same month of another year. */
double tw_claim_moved_to(const tw_claims *claims, const tw_regression *model, size_t claim, double year);

typedef struct {
    tw_basis_of_design basis;
    size_t dependent; /* a term that the earlier ones explain, so that there is no fit; or SIZE_MAX */
    double *residuals;
    double rmse, loglik;
} tw_least_squares;

/* Fills in the coefficients, their covariance and sigma. */
tw_status tw_fit_regression(const tw_claims *claims, tw_regression *model, tw_arena *arena,
                            tw_least_squares *fit, tw_error *error);

typedef struct {
    tw_surface surface;
    double within;    /* of its centres */
    double rmse, aic; /* NaN if it has no fit */
} tw_surface_trial;

/* Tries each number of centres, with a range of whatever shape and smoothness the model's surface has as NaN.
 * The trials come by number of centres. */
tw_status tw_try_surfaces(const tw_claims *claims, const tw_regression *model, const size_t *centres,
                          size_t options, uint64_t seed, const tw_runner *runner, tw_arena *arena,
                          tw_surface_trial **trials, size_t *count, tw_error *error);

/* For simulation, a site's claims in one year are lognormal. Its own past claims, moved to that year, give
 * the mix of places, months and covariates: the law has their mean loss, and the variance of their logs.
 * With other errors they have that law, at their own mean level. Stores the largest share of a site's
 * variance that comes from that mix. `sites` must be zeroed. */
tw_status tw_regression_sites(const tw_claims *claims, const tw_regression *model, tw_arena *arena,
                              tw_site_loss *sites, size_t site_count, double *mixed, tw_error *error);

static inline double tw_year_of_month(double month) {
    return floor((month - 1) / 12);
}

#endif
