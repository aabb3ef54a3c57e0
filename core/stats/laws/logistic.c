#include <gsl/gsl_statistics_double.h>

#include "core/numeric/arrays.h"
#include "core/stats/laws/law.h"
#include "core/stats/laws/likelihood.h"

static double log_density(const tw_law *law, double x) {
    const double z = fabs(x - law->parameters[0]) / law->parameters[1];
    return -z - 2 * log1p(exp(-z)) - log(law->parameters[1]);
}

static double cdf(const tw_law *law, double x) {
    const double z = (x - law->parameters[0]) / law->parameters[1];
    return tw_fold_tails(1 / (1 + exp(-z)), 1 / (1 + exp(z)));
}

static void quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    double lower[TW_BLOCK];
    tw_arrays()->to_exponential(count, 1, u, lower);
    tw_arrays()->to_exponential(count, -1, u, x);
    tw_arrays()->add_scaled(count, -1, lower, x);
    tw_arrays()->affine(count, law->parameters[1], law->parameters[0], x);
}

static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    law->parameters[0] = gsl_stats_mean(sorted, 1, count);
    law->parameters[1] = sqrt(3) / M_PI * gsl_stats_sd(sorted, 1, count);
    return tw_law_maximise(law, 0, sorted, count, error);
}

const tw_law_family tw_logistic_law = {"logistic",
                                       2,
                                       {"location", "scale"},
                                       {false, true},
                                       TW_ON_THE_LINE,
                                       .log_density = log_density,
                                       .cdf = cdf,
                                       .quantiles = quantiles,
                                       .fit = fit};
