/* With z = (x - location) / scale, both families are simple in t = log1p(shape z) / shape: it is standard
 * exponential under the GPD, and standard Gumbel under the GEV. */
#include "core/stats/laws/extreme.h"

#include <gsl/gsl_statistics_double.h>

#include "core/numeric/arrays.h"
#include "core/stats/laws/likelihood.h"

enum {
    LOCATION,
    SCALE,
    SHAPE
};

/* Stands in for a shape of zero; the limit is then met to double precision. */
static double shape_of(const tw_law *law) {
    return fabs(law->parameters[SHAPE]) < 1e-20 ? 1e-20 : law->parameters[SHAPE];
}

static double reduced(const tw_law *law, double x) {
    const double shape = shape_of(law);
    return log1p(fmax(shape * (x - law->parameters[LOCATION]) / law->parameters[SCALE], -1)) / shape;
}

static double log_density(const tw_law *law, double x) {
    const bool gev = law->family == &tw_gev_law;
    const double t = reduced(law, x);
    if (!isfinite(t) || (!gev && t < 0))
        return -INFINITY;
    return -log(law->parameters[SCALE]) - (1 + law->parameters[SHAPE]) * t - (gev ? exp(-t) : 0);
}

static double cdf(const tw_law *law, double x) {
    const double t = reduced(law, x);
    if (law->family == &tw_gev_law)
        return tw_fold_tails(exp(-exp(-t)), -expm1(-exp(-t)));
    return tw_fold_tails(-expm1(-fmax(t, 0)), exp(-t));
}

static void quantiles(const tw_law *law, size_t count, const double *u, double *x) {
    const bool gev = law->family == &tw_gev_law;
    const double shape = shape_of(law);
    tw_arrays()->to_exponential(count, gev ? 1 : -1, u, x);
    if (gev)
        tw_arrays()->log(count, x, x);
    tw_arrays()->affine(count, gev ? -shape : shape, 0, x);
    tw_arrays()->expm1(count, x, x);
    tw_arrays()->affine(count, law->parameters[SCALE] / shape, law->parameters[LOCATION], x);
}

static double finite_moments(const tw_law *law) {
    return law->parameters[SHAPE] > 0 ? 1 / law->parameters[SHAPE] : INFINITY;
}

/* The unbiased estimate of E[X F(X)^order]. */
static double weighted_moment(const double *sorted, size_t count, int order) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = 1;
        for (int k = 1; k <= order; k++)
            weight *= ((double)i + 1 - k) / ((double)count - k);
        sum += weight * sorted[i];
    }
    return sum / (double)count;
}

/* Hosking and Wallis (1987). */
static void estimate_gpd(const double *sorted, size_t count, bool weighted, double *p) {
    const double mean = gsl_stats_mean(sorted, 1, count);
    const double excess = mean - p[LOCATION];
    p[SHAPE] = weighted ? 2 - excess / (2 * weighted_moment(sorted, count, 1) - mean)
                        : 0.5 - 0.5 * excess * excess / gsl_stats_variance(sorted, 1, count);
    p[SCALE] = excess * (1 - p[SHAPE]);
}

/* The GEV's skewness, or the like ratio of its weighted moments. Both rise with the shape. */
static double gev_asymmetry(double shape, bool weighted) {
    if (weighted)
        return expm1(shape * log(3)) / expm1(shape * M_LN2);
    const double g[] = {tgamma(1 - shape), tgamma(1 - 2 * shape), tgamma(1 - 3 * shape)};
    return copysign(1, shape) * (g[2] - 3 * g[0] * g[1] + 2 * pow(g[0], 3)) / pow(g[1] - g[0] * g[0], 1.5);
}

/* The location and scale that go with the shape. */
static void match_gev(double mean, double spread, bool weighted, double *p) {
    const double shape = p[SHAPE];
    const double first = tgamma(1 - shape);
    p[SCALE] = spread * fabs(shape) /
               (weighted ? first * fabs(expm1(shape * M_LN2)) : sqrt(tgamma(1 - 2 * shape) - first * first));
    p[LOCATION] = mean - p[SCALE] * (first - 1) / shape;
}

/* Hosking, Wallis and Wood (1985), with the shape solved for and not approximated. */
static void estimate_gev(const double *sorted, size_t count, bool weighted, double *p) {
    const double mean = gsl_stats_mean(sorted, 1, count);
    const double spread =
        weighted ? 2 * weighted_moment(sorted, count, 1) - mean : gsl_stats_sd(sorted, 1, count);
    const double asymmetry =
        weighted ? (3 * weighted_moment(sorted, count, 2) - mean) / spread : gsl_stats_skew(sorted, 1, count);
    tw_interval range = {-5, weighted ? 0.999 : 0.333};
    for (int halving = 0; halving < 50; halving++) {
        const double middle = 0.5 * (range.low + range.high);
        p[SHAPE] =
            copysign(fmax(fabs(middle), 1e-4), middle); /* nearer to zero, the skewness is all rounding */
        range = gev_asymmetry(p[SHAPE], weighted) > asymmetry ? (tw_interval){range.low, middle}
                                                              : (tw_interval){middle, range.high};
    }
    match_gev(mean, spread, weighted, p);
}

/* With k of n values at the minimum, the likelihood grows without bound as the scale shrinks about them, for
 * any shape above (n - k) / k. Without ties that is far from a local maximum, but a short record may have
 * none: the search then ends with the lower end on the minimum, where the curvature does not exist. */
static bool ran_away(const tw_law *law, const double *sorted, size_t count) {
    size_t ties = 1;
    while (ties < count && sorted[ties] == sorted[0])
        ties++;
    if (law->parameters[SHAPE] * (double)ties > 0.99 * (double)(count - ties))
        return true;
    double covariance[3][3] = {0};
    if (law->parameters[SHAPE] > 1)
        tw_law_covariance(law, LOCATION, sorted, count, covariance);
    return isnan(covariance[SHAPE][SHAPE]);
}

/* By weighted moments, with the shape drawn towards 0 until the support holds all the values. */
static void stand_in_for_gev(const double *sorted, size_t count, tw_law *law) {
    const double mean = gsl_stats_mean(sorted, 1, count);
    const double spread = 2 * weighted_moment(sorted, count, 1) - mean;
    estimate_gev(sorted, count, true, law->parameters);
    while (fabs(law->parameters[SHAPE]) > 1e-4 && !isfinite(tw_law_loglik(law, sorted, count))) {
        law->parameters[SHAPE] *= 0.95;
        match_gev(mean, spread, true, law->parameters);
    }
    law->flaw = TW_UNBOUNDED;
    law->flawed_at = sorted[0];
}

tw_status tw_extreme_fit(const double *sorted, size_t count, tw_extreme_method method, tw_law *law,
                         tw_error *error) {
    const bool gev = law->family == &tw_gev_law;
    law->flaw = TW_SOUND;
    (gev ? estimate_gev : estimate_gpd)(sorted, count, method != TW_BY_MOMENTS, law->parameters);
    if (method != TW_BY_LIKELIHOOD) {
        tw_law_check_ends(law, sorted, count);
        return TW_OK;
    }
    law->parameters[SHAPE] = fmax(law->parameters[SHAPE], -0.5);
    law->parameters[SCALE] = fmax(law->parameters[SCALE], 1e-9 * (sorted[count - 1] - sorted[0]));
    for (int doubling = 0; doubling < 200 && !isfinite(tw_law_loglik(law, sorted, count)); doubling++)
        law->parameters[SCALE] *= 2; /* until the support holds all the data */
    TW_TRY(tw_law_maximise(law, gev ? LOCATION : SCALE, sorted, count, error));
    if (law->parameters[SHAPE] < -0.99) {
        law->flaw = TW_AT_BOUND;
        law->flawed_at = sorted[count - 1];
    } else if (gev && ran_away(law, sorted, count)) {
        stand_in_for_gev(sorted, count, law);
    }
    return TW_OK;
}

double tw_extreme_end(const tw_law *law) {
    return law->parameters[LOCATION] - law->parameters[SCALE] / shape_of(law);
}

static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    return tw_extreme_fit(sorted, count, TW_BY_LIKELIHOOD, law, error);
}

const tw_law_family tw_gpd_law = {"gpd",
                                  3,
                                  {"location", "scale", "shape"},
                                  {false, true},
                                  TW_ABOVE_ZERO,
                                  .log_density = log_density,
                                  .cdf = cdf,
                                  .quantiles = quantiles,
                                  .fit = fit,
                                  .finite_moments = finite_moments};
const tw_law_family tw_gev_law = {"gev",
                                  3,
                                  {"location", "scale", "shape"},
                                  {false, true},
                                  TW_ON_THE_LINE,
                                  .log_density = log_density,
                                  .cdf = cdf,
                                  .quantiles = quantiles,
                                  .fit = fit,
                                  .finite_moments = finite_moments};
