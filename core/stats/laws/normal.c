/* The normal and the lognormal. */
#include "core/numeric/arrays.h"
#include "core/stats/laws/law.h"

static double transformed(const tw_law *law, double x) {
    return law->family->support == TW_ABOVE_ZERO ? log(fmax(x, 0)) : x;
}

static double log_density(const tw_law *law, double x) {
    const bool in_logs = law->family->support == TW_ABOVE_ZERO;
    const double z = (transformed(law, x) - law->parameters[0]) / law->parameters[1];
    return in_logs && x <= 0 ? -INFINITY
                             : -0.5 * z * z - log(sqrt(2 * M_PI) * law->parameters[1] * (in_logs ? x : 1));
}

static double cdf(const tw_law *law, double x) {
    return tw_normal_cdf((transformed(law, x) - law->parameters[0]) / law->parameters[1]);
}

static void quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    tw_arrays()->to_normal(count, u, x);
    tw_arrays()->affine(count, law->parameters[1], law->parameters[0], x);
    if (law->family->support == TW_ABOVE_ZERO)
        tw_arrays()->exp(count, x, x);
}

static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    (void)error;
    double mean = 0;
    double squares = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = transformed(law, sorted[i]);
        const double step = value - mean;
        mean += step / (double)(i + 1);
        squares += step * (value - mean);
    }
    law->parameters[0] = mean;
    law->parameters[1] = sqrt(squares / (double)count);
    return TW_OK;
}

const tw_law_family tw_normal_law = {"normal",       2,
                                     {"mean", "sd"}, {false, true},
                                     TW_ON_THE_LINE, .log_density = log_density,
                                     .cdf = cdf,     .quantiles = quantiles,
                                     .fit = fit};
const tw_law_family tw_lognormal_law = {"lognormal",
                                        2,
                                        {"meanlog", "sdlog"},
                                        {false, true},
                                        TW_ABOVE_ZERO,
                                        .log_density = log_density,
                                        .cdf = cdf,
                                        .quantiles = quantiles,
                                        .fit = fit};
