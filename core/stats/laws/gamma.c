#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>

#include "core/stats/laws/law.h"

/* Above this, GSL's incomplete gamma function loses digits, and Wilson and Hilferty's cube root is the
 * better. */
static const double large_shape = 1e5;

static double log_density(const tw_law *law, double x) {
    const double shape = law->parameters[0];
    const double t = x / law->parameters[1];
    return x > 0 ? shape * log(t) - t - gsl_sf_lngamma(shape) - log(x) : -INFINITY;
}

static double cdf(const tw_law *law, double x) {
    const double shape = law->parameters[0];
    const double t = fmax(x, 0) / law->parameters[1];
    if (shape > large_shape || t > 2 * shape + 1e4)
        return tw_normal_cdf((cbrt(t / shape) - 1 + 1 / (9 * shape)) * sqrt(9 * shape));
    const double below = gsl_sf_gamma_inc_P(shape, t);
    return below <= 0.5 ? tw_fold(below) : -tw_fold(gsl_sf_gamma_inc_Q(shape, t));
}

/* log(shape) - psi(shape) = log(mean) - mean of the logs, by Newton's method in 1 / shape (Minka 2002). */
static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    (void)error;
    double mean = 0;
    double gap = 0;
    for (size_t i = 0; i < count; i++)
        mean += sorted[i] / (double)count;
    for (size_t i = 0; i < count; i++)
        gap -= log(sorted[i] / mean) / (double)count;
    double shape = (3 - gap + sqrt((gap - 3) * (gap - 3) + 24 * gap)) / (12 * gap);
    for (int step = 0; step < 6 && shape < large_shape;
         step++) /* the start is within 1.5%, and exact for large shapes */
        shape = 1 / (1 / shape +
                     (log(shape) - gsl_sf_psi(shape) - gap) / (shape - shape * shape * gsl_sf_psi_1(shape)));
    law->parameters[0] = shape;
    law->parameters[1] = mean / shape;
    return TW_OK;
}

const tw_law_family tw_gamma_law = {
    "gamma",    2,         {"shape", "scale"}, {true, true}, TW_ABOVE_ZERO, .log_density = log_density,
    .cdf = cdf, .fit = fit};
