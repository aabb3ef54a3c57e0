/* The four Archimedean families. The frailties are those listed by Hofert (2011). */
#include <gsl/gsl_sf_gamma.h>

#include "core/copula/joint/archimedean.h"

static double minus_log(double u) {
    return u < 0 ? -log1p(u) : -log(u);
}

/* log(1 - exp(-x)) */
static double log1mexp(double x) {
    return x < M_LN2 ? log(-expm1(-x)) : log1p(-exp(-x));
}

static double log1mexp_of_log(double log_x) {
    return log_x < -37 ? log_x : log1mexp(exp(log_x));
}

static double clayton_inverse(double theta, double u, double *log_slope) {
    const double e = minus_log(u);
    *log_slope = log(theta) + (theta + 1) * e;
    return theta * e + log1mexp(theta * e);
}

static double clayton_factor(double theta, double log_t, size_t n, double *log_x) {
    (void)n;
    *log_x = -fmax(log_t, 0) - log1p(exp(-fabs(log_t)));
    return *log_x / theta;
}

static void clayton_recurrence(double theta, double n, double k, double shares[2]) {
    (void)n;
    shares[0] = 0;
    shares[1] = 1 / theta + k - 1;
}

static double clayton_frailty(double theta, double first, double second) {
    return log(first) - theta * minus_log(second);
}

static double gumbel_inverse(double theta, double u, double *log_slope) {
    const double e = minus_log(u);
    *log_slope = log(theta) + (theta - 1) * log(e) + e;
    return theta * log(e);
}

static double gumbel_factor(double theta, double log_t, size_t n, double *log_x) {
    *log_x = log_t / theta;
    return -exp(*log_x) - (double)n * log_t;
}

static void gumbel_recurrence(double theta, double n, double k, double shares[2]) {
    shares[0] = fmax(n - k / theta, 0);
    shares[1] = 1 / theta;
}

/* Kanter's form of the positive stable distribution. */
static double gumbel_frailty(double theta, double first, double second) {
    const double angle = M_PI * tw_unfold(first);
    if (theta == 1)
        return 0;
    return log(sin(angle / theta)) - theta * log(sin(M_PI * fabs(first))) +
           (theta - 1) * log(sin(angle * (1 - 1 / theta)) / minus_log(second));
}

static double frank_inverse(double theta, double u, double *log_slope) {
    const double low = theta * tw_unfold(u);
    const double shortfall = exp(-low) * expm1(-theta * tw_unfold(-u)) / expm1(-theta);
    *log_slope = log(theta) - low - log1mexp(low);
    return log(shortfall < 0.5 ? -log1p(-shortfall) : log1mexp(theta) - log1mexp(low));
}

static double frank_factor(double theta, double log_t, size_t n, double *log_x) {
    (void)n;
    const double minus_log_z = exp(log_t) - log1mexp(theta);
    *log_x = -minus_log_z - log1mexp(minus_log_z);
    return 0;
}

static void frank_recurrence(double theta, double n, double k, double shares[2]) {
    (void)theta;
    (void)n;
    shares[0] = k;
    shares[1] = k - 1;
}

/* Kemp's form of the logarithmic distribution. */
static double frank_frailty(double theta, double first, double second) {
    return log(floor(1 + minus_log(-second) / -log1mexp(theta * tw_unfold(first))));
}

static double joe_inverse(double theta, double u, double *log_slope) {
    const double e = minus_log(-u);
    *log_slope = log(theta) - (theta - 1) * e - log1mexp(theta * e);
    return theta * e > 37 ? -theta * e : log(-log1mexp(theta * e));
}

static double joe_factor(double theta, double log_t, size_t n, double *log_x) {
    (void)n;
    const double gone = log1mexp_of_log(log_t);
    *log_x = -exp(log_t) - gone;
    return gone / theta;
}

static void joe_recurrence(double theta, double n, double k, double shares[2]) {
    (void)n;
    shares[0] = k;
    shares[1] = fmax(k - 1 - 1 / theta, 0);
}

/* Sibuya's distribution, by inversion: its asymptote is within one of the answer. */
static double joe_frailty(double theta, double first, double second) {
    (void)second;
    const double log_beyond = -minus_log(-first);
    if (tw_unfold(first) <= 1 / theta)
        return 0;
    const double log_guess = -theta * (log_beyond + gsl_sf_lngamma(1 - 1 / theta));
    if (log_guess > 20)
        return log_guess;
    const double k = fmax(floor(exp(log_guess)), 1);
    return log(k + (log_beyond < -log(k) - gsl_sf_lnbeta(k, 1 - 1 / theta)));
}

const tw_generator tw_clayton_generator = {TW_PSI_CLAYTON, clayton_inverse, clayton_factor,
                                           clayton_recurrence, clayton_frailty};
const tw_generator tw_gumbel_generator = {TW_PSI_GUMBEL, gumbel_inverse, gumbel_factor, gumbel_recurrence,
                                          gumbel_frailty};
const tw_generator tw_frank_generator = {TW_PSI_FRANK, frank_inverse, frank_factor, frank_recurrence,
                                         frank_frailty};
const tw_generator tw_joe_generator = {TW_PSI_JOE, joe_inverse, joe_factor, joe_recurrence, joe_frailty};
