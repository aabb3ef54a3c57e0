/* The log-odds y of a beta variable has a log-concave density, so the log of either tail is concave in y,
 * and Newton's method on it converges from any start. Halley's correction is taken only where it is small. */
#include "core/stats/beta_quantile.h"

#include <float.h>
#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>
#include <math.h>

/* With both shapes above this the first guess is as good as the search, whose fractions grow long. */
static const double nearly_normal = 1e5;

/* The second derivative of the digamma function, well enough for a first guess. */
static double tetragamma(double x) {
    const double next = x + 1;
    return -2 / (x * x * x) - (1 + (1 + 0.5 / next) / next) / (next * next);
}

bool tw_beta_of(double mean, double sd, tw_beta *beta) {
    const double size = mean * (1 - mean) / (sd * sd) - 1;
    if (!(mean > 0 && mean < 1 && size > 1e-12 && isfinite(size)))
        return false;
    const double a = mean * size;
    const double b = (1 - mean) * size;
    const double spread = sqrt(gsl_sf_psi_1(a) + gsl_sf_psi_1(b));
    *beta = (tw_beta){a,
                      b,
                      gsl_sf_lnbeta(a, b),
                      gsl_sf_psi(a) - gsl_sf_psi(b),
                      spread,
                      (tetragamma(a) - tetragamma(b)) / (spread * spread * spread)};
    return isfinite(beta->log_beta + beta->centre + beta->skew);
}

/* I_x(a, b) over x^a (1 - x)^b / B(a, b): the continued fraction 8.17.22 of the DLMF, by the forward
 * recurrence of its denominators and numerators. It is quick for x below (a + 1) / (a + b + 2). */
static double tail_over_density(double a, double b, double x) {
    double before[2] = {1, 1};
    double now[2] = {1, 1 - (a + b) * x / (a + 1)};
    double value = 1 / now[1];
    for (int step = 1; step < 5000; step++) {
        const double m = step;
        const double scale = x / ((a + 2 * m - 1) * (a + 2 * m) * (a + 2 * m + 1));
        const double even = m * (b - m) * (a + 2 * m + 1) * scale;
        const double odd = -(a + m) * (a + b + m) * (a + 2 * m - 1) * scale;
        for (int k = 0; k < 2; k++) {
            before[k] = now[k] + even * before[k];
            now[k] = before[k] + odd * now[k];
        }
        const double earlier = value;
        const double unit = 1 / now[1];
        value = now[0] * unit;
        if (fabs(value - earlier) < 1e-12 * fabs(value))
            break;
        before[0] *= unit;
        before[1] *= unit;
        now[0] = value;
        now[1] = 1;
    }
    return value / a;
}

/* The step in y towards the point below which the chance has this log. */
static double step_at(double a, double b, double log_beta, double y, double log_chance, double *miss) {
    const double odds = exp(-fabs(y));
    const double x = (y < 0 ? odds : 1) / (1 + odds);
    const double rest = (y < 0 ? 1 : odds) / (1 + odds);
    const double log_density = (y < 0 ? a : -b) * y - (a + b) * log1p(odds) - log_beta;
    double ratio = 0; /* of the tail to the density */
    if (y < 0 ? x * (a + b + 2) < a + 1 : rest * (a + b + 2) > b + 1) {
        ratio = tail_over_density(a, b, x);
        *miss = log_density + log(ratio) - log_chance;
    } else {
        const double density = exp(log_density);
        const double tail = fmax(1 - density * tail_over_density(b, a, rest), DBL_EPSILON);
        ratio = tail / density;
        *miss = log(tail) - log_chance;
    }
    const double bend = 0.5 * *miss * (ratio * (a * rest - b * x) - 1);
    return -*miss * ratio / (fabs(bend) < 0.5 ? 1 - bend : 1);
}

double tw_beta_quantile(const tw_beta *beta, double folded, double score) {
    const double side = folded < 0 ? -1 : 1; /* an upper tail is the lower one of the mirror image */
    const double a = folded < 0 ? beta->b : beta->a;
    const double b = folded < 0 ? beta->a : beta->b;
    double y = side * (beta->centre + beta->spread * (score + beta->skew * (score * score - 1) / 6));
    if (fmin(a, b) < nearly_normal) {
        const double log_chance = log(fabs(folded));
        /* The tail is below exp(a y) / (a B), which bounds the root from the left. */
        const double least = (log_chance + log(a) + beta->log_beta) / a;
        const double most = fmax(log(a / b), side * beta->centre);
        y = fmin(a, b) < 1 ? fmax(least, fmin(y, log(a / b))) : fmax(least, fmin(y, most));
        double miss = INFINITY;
        for (int round = 0; round < 200 && fabs(miss) > 1e-4 * fmin(1, 30 * sqrt(fmin(a, b))); round++)
            y = fmax(least, y + step_at(a, b, beta->log_beta, y, log_chance, &miss));
    }
    return 1 / (1 + exp(-side * y));
}
