/* How well a distribution fits the values that it was fitted to. */
#ifndef TW_STATS_GOODNESS_H
#define TW_STATS_GOODNESS_H

#include "core/base/runner.h"
#include "core/stats/laws/law.h"

typedef enum {
    TW_KOLMOGOROV_SMIRNOV,
    TW_CHI_SQUARE,
    TW_ANDERSON_DARLING,
    TW_FIT_TESTS
} tw_fit_test;

/* The chi-square has equally likely classes: about 2 n^0.4, with at least five values expected in each. */
void tw_fit_statistics(const tw_law *law, const double *sorted, size_t count,
                       double statistics[TW_FIT_TESTS]);

/* From the chi-square distribution, less a degree of freedom for each parameter; NaN if none is left. */
double tw_chi_square_p(const tw_law *law, double statistic, size_t count);

/* P-values that allow for the estimation: each replicate is drawn from the law, and fitted anew. */
tw_status tw_fit_p_values(const tw_law *law, size_t count, const double statistics[TW_FIT_TESTS],
                          size_t replicates, uint64_t seed, const tw_runner *runner,
                          double p_values[TW_FIT_TESTS], tw_error *error);

/* Shapiro and Wilk's test on the values' normal scores under the law, which for a lognormal is the test of
 * their logs. By Royston's approximation (1992), for 3 to 5,000 values; otherwise NaN. */
double tw_shapiro_wilk_p(const tw_law *law, const double *sorted, size_t count);

#endif
