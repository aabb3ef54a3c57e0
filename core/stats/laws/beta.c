/* The beta distribution, stretched from `lower` to `upper`. */
#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>

#include "core/stats/laws/law.h"

static double log_density(const tw_law *law, double x) {
    const double *p = law->parameters;
    const double width = p[3] - p[2];
    if (!(x > p[2] && x < p[3]))
        return -INFINITY;
    return (p[0] - 1) * log((x - p[2]) / width) + (p[1] - 1) * log((p[3] - x) / width) -
           gsl_sf_lnbeta(p[0], p[1]) - log(width);
}

static double cdf(const tw_law *law, double x) {
    const double *p = law->parameters;
    const double width = p[3] - p[2];
    if (!(x > p[2] && x < p[3]))
        return x <= p[2] ? TW_TINY : -TW_TINY;
    const double below = gsl_sf_beta_inc(p[0], p[1], (x - p[2]) / width);
    return below <= 0.5 ? tw_fold(below) : -tw_fold(gsl_sf_beta_inc(p[1], p[0], (p[3] - x) / width));
}

typedef struct {
    const double *sorted;
    size_t count;
    double *parameters;
} problem;

/* Sets the ends, then the shapes by Newton's method from their moment estimates. Returns minus the
 * likelihood. */
static double fit_shapes(const double *log_gaps, void *context) {
    const problem *p = context;
    const double count = (double)p->count;
    const double range = p->sorted[p->count - 1] - p->sorted[0];
    const double lower = p->parameters[2] = p->sorted[0] - range * exp(log_gaps[0]);
    const double upper = p->parameters[3] = p->sorted[p->count - 1] + range * exp(log_gaps[1]);
    double logs[2] = {0};
    double mean = 0;
    double square = 0;
    for (size_t i = 0; i < p->count; i++) {
        const double t = (p->sorted[i] - lower) / (upper - lower);
        logs[0] += log(t) / count;
        logs[1] += log1p(-t) / count;
        mean += t / count;
        square += t * t / count;
    }
    const double size = (mean - square) / (square - mean * mean);
    double a = mean * size;
    double b = (1 - mean) * size;
    for (int step = 0; step < 12; step++) {
        const double both = gsl_sf_psi_1(a + b);
        const double scores[] = {logs[0] - gsl_sf_psi(a) + gsl_sf_psi(a + b),
                                 logs[1] - gsl_sf_psi(b) + gsl_sf_psi(a + b)};
        const double own[] = {gsl_sf_psi_1(a) - both, gsl_sf_psi_1(b) - both};
        const double determinant = own[0] * own[1] - both * both;
        a = fmax(a + (own[1] * scores[0] + both * scores[1]) / determinant, a / 2);
        b = fmax(b + (own[0] * scores[1] + both * scores[0]) / determinant, b / 2);
        if (fabs(scores[0]) + fabs(scores[1]) < 1e-9)
            break;
    }
    p->parameters[0] = a;
    p->parameters[1] = b;
    return count * (gsl_sf_lnbeta(a, b) + log(upper - lower) - (a - 1) * logs[0] - (b - 1) * logs[1]);
}

/* With a shape below 1 the likelihood grows without bound as an end nears the data, and towards a normal or
 * gamma it runs off to infinity. So each end stays between range / 2n and 10 ranges from the data. */
static tw_status fit(const double *sorted, size_t count, tw_law *law, tw_error *error) {
    const tw_interval gap = {-log(2 * (double)count), log(10)};
    problem p = {sorted, count, law->parameters};
    double log_gaps[] = {-1, -1};
    double least = 0;
    TW_TRY(tw_minimise(fit_shapes, &p, 2, (tw_interval[]){gap, gap}, log_gaps, &least, error));
    fit_shapes(log_gaps, &p);
    for (size_t end = 0; end < 2; end++) {
        if (log_gaps[end] < gap.low + 1e-4) {
            law->flaw = TW_AT_BOUND;
            law->flawed_at = sorted[end * (count - 1)];
        }
    }
    return TW_OK;
}

const tw_law_family tw_beta_law = {"beta",
                                   4,
                                   {"shape1", "shape2", "lower", "upper"},
                                   {true, true},
                                   TW_BETWEEN_LAST_TWO,
                                   .log_density = log_density,
                                   .cdf = cdf,
                                   .fit = fit};
