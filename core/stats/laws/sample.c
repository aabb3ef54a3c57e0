/* The sample itself as a distribution, and its smoothing by a normal kernel. */
#include <gsl/gsl_statistics_double.h>

#include "core/stats/laws/law.h"

/* Mid-ranks over n + 1. */
static double empirical_cdf(const tw_law *law, double x) {
    double rank = 0.5;
    for (size_t i = 0; i < law->count; i++)
        rank += 0.5 * ((law->sample[i] < x) + (law->sample[i] <= x));
    return tw_fold(rank / ((double)law->count + 1));
}

static void empirical_quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    for (size_t i = 0; i < count; i++)
        x[i] = law->sample[(size_t)fmax(ceil(tw_unfold(u[i]) * (double)law->count - 1e-9) - 1, 0)];
}

static double kernel_log_density(const tw_law *law, double x) {
    double sum = 0;
    for (size_t i = 0; i < law->count; i++)
        sum += exp(-0.5 * pow((x - law->sample[i]) / law->parameters[0], 2));
    return log(sum / (sqrt(2 * M_PI) * law->parameters[0] * (double)law->count));
}

static double kernel_cdf(const tw_law *law, double x) {
    double below = 0;
    double above = 0;
    for (size_t i = 0; i < law->count; i++) {
        const double z = (x - law->sample[i]) / law->parameters[0];
        const double tail = 0.5 * erfc(fabs(z) * M_SQRT1_2);
        below += z < 0 ? tail : 1 - tail;
        above += z < 0 ? 1 - tail : tail;
    }
    return tw_fold_tails(below / (double)law->count, above / (double)law->count);
}

/* Silverman's rule of thumb. */
static tw_status choose_bandwidth(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    (void)error;
    const double sd = gsl_stats_sd(sorted, 1, count);
    const double quartiles = gsl_stats_quantile_from_sorted_data(sorted, 1, count, 0.75) -
                             gsl_stats_quantile_from_sorted_data(sorted, 1, count, 0.25);
    law->parameters[0] = 0.9 * (quartiles > 0 ? fmin(sd, quartiles / 1.34) : sd) * pow((double)count, -0.2);
    return TW_OK;
}

const tw_law_family tw_empirical_law = {"empirical", .keeps_sample = true, .cdf = empirical_cdf,
                                        .quantiles = empirical_quantiles};
const tw_law_family tw_kernel_law = {"kernel",
                                     1,
                                     {"bandwidth"},
                                     {true},
                                     .keeps_sample = true,
                                     .log_density = kernel_log_density,
                                     .cdf = kernel_cdf,
                                     .fit = choose_bandwidth};
