#include "core/stats/counts.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_fit.h>
#include <gsl/gsl_sf_gamma.h>
#include <math.h>

#include "core/numeric/optimise.h"
#include "core/stats/kendall.h"

static const tw_line no_line = {NAN, NAN, NAN, NAN, NAN};

/* The likelihood's equations say that the fitted rates have the counts' total, and their mean year. */
static tw_line fit_trend(const tw_year_counts *record) {
    const double *counts = record->counts;
    const size_t years = record->years;
    tw_interval covered = {INFINITY, 0};
    double total = 0;
    double mean_year = 0;
    for (size_t t = 0; t < years; t++) {
        total += counts[t];
        mean_year += counts[t] * (double)t;
        if (record->cover[t] > 0)
            covered = (tw_interval){fmin(covered.low, (double)t), (double)t};
    }
    mean_year /= total;
    if (covered.high - covered.low < 2 || !(mean_year > covered.low && mean_year < covered.high))
        return no_line;
    tw_interval slopes = {-20, 20};
    tw_line line = no_line;
    for (int halving = 0; halving < 60; halving++) {
        line.slope = 0.5 * (slopes.low + slopes.high);
        const double peak = line.slope > 0 ? covered.high : covered.low;
        double sums[3] = {0};
        for (size_t t = 0; t < years; t++)
            for (int power = 0; power < 3 && record->cover[t] > 0; power++)
                sums[power] += record->cover[t] * exp(line.slope * ((double)t - peak)) *
                               pow((double)t - mean_year, power);
        slopes = sums[1] > 0 ? (tw_interval){slopes.low, line.slope} : (tw_interval){line.slope, slopes.high};
        line.intercept = log(total / sums[0]) - line.slope * peak;
        line.slope_error = sqrt(sums[0] / (total * sums[2]));
    }
    line.intercept_error = hypot(1 / sqrt(total), mean_year * line.slope_error);
    line.p_value = tw_two_sided_p(line.slope / line.slope_error);
    return line;
}

tw_count_fit tw_fit_counts(const tw_year_counts *record) {
    const double *counts = record->counts;
    tw_count_fit fit = {.trend = fit_trend(record)};
    size_t covered = 0;
    for (size_t t = 0; t < record->years; t++) {
        fit.rate += counts[t];
        fit.length += record->cover[t];
        covered += record->cover[t] > 0;
    }
    fit.rate /= fit.length;
    for (size_t t = 0; t < record->years; t++) {
        const double cover = record->cover[t];
        if (cover == 0)
            continue;
        const double expected = cover * exp(fit.trend.intercept + fit.trend.slope * (double)t);
        fit.dispersion += (counts[t] - cover * fit.rate) * (counts[t] - cover * fit.rate) / cover;
        fit.deviance +=
            2 * ((counts[t] > 0 ? counts[t] * log(counts[t] / expected) : 0) - counts[t] + expected);
    }
    fit.degrees = covered > 0 ? covered - 1 : 0;
    fit.dispersion = fit.degrees > 0 ? fit.dispersion / fit.rate : NAN;
    fit.dispersion_p = isnan(fit.dispersion) ? NAN : gsl_cdf_chisq_Q(fit.dispersion, (double)fit.degrees);
    return fit;
}

typedef struct {
    const tw_year_counts *record;
    double log_rate, slope;
} size_problem;

static double negative_loglik(const double *log_size, void *context) {
    const size_problem *p = context;
    const double size = exp(*log_size);
    double total = 0;
    for (size_t t = 0; t < p->record->years; t++) {
        const double mean = p->record->cover[t] * exp(p->log_rate + p->slope * (double)t);
        total -= gsl_sf_lnpoch(size, p->record->counts[t]) - size * log1p(mean / size) -
                 p->record->counts[t] * log(size + mean);
    }
    return total;
}

double tw_fit_count_size(const tw_year_counts *record, double log_rate, double slope) {
    double excess = 0; /* the sign of the score in 1 / size, at the Poisson */
    for (size_t t = 0; t < record->years; t++)
        excess += pow(record->counts[t] - record->cover[t] * exp(log_rate + slope * (double)t), 2) -
                  record->counts[t];
    if (!(excess > 0))
        return TW_LARGEST_SIZE;
    double log_size = 0;
    tw_minimise_line(negative_loglik, &(size_problem){record, log_rate, slope},
                     (tw_interval){log(0.05), log(TW_LARGEST_SIZE)}, (double[]){0, 1.5, 3}, &log_size);
    return exp(log_size);
}

tw_line tw_fit_line(const double *x, const double *y, size_t count) {
    tw_line line = no_line;
    double covariance = 0;
    double squares = 0;
    if (count < 3)
        return line;
    gsl_fit_linear(x, 1, y, 1, count, &line.intercept, &line.slope, &line.intercept_error, &covariance,
                   &line.slope_error, &squares);
    line.intercept_error = sqrt(line.intercept_error);
    line.slope_error = sqrt(line.slope_error);
    const double t = fabs(line.slope / line.slope_error);
    line.p_value = isnan(t) ? NAN : 2 * gsl_cdf_tdist_Q(t, (double)count - 2);
    return line;
}
