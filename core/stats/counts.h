/* Yearly counts of events (Altenhuber 2011, section 2.1), and straight-line trends. */
#ifndef TW_STATS_COUNTS_H
#define TW_STATS_COUNTS_H

#include <stddef.h>

typedef struct {
    double intercept, slope;
    double intercept_error, slope_error;
    double p_value; /* two-sided, of no slope */
} tw_line;

typedef struct {
    int first_year;
    size_t years;
    double *counts;
    double *cover; /* the share of each year that the record covers */
} tw_year_counts;

typedef struct {
    double length;  /* in years */
    size_t degrees; /* one fewer than the years that have any cover */
    double rate;
    double dispersion;   /* the sum of (n - rate)^2 / rate: chi-square, if Poisson */
    double dispersion_p; /* small if the counts vary more than a Poisson's */
    tw_line trend;       /* of the log rate, from t = 0; NaN if the likelihood has no maximum */
    double deviance;     /* of the trend */
} tw_count_fit;

tw_count_fit tw_fit_counts(const tw_year_counts *record);

/* The negative binomial's size, by maximum likelihood about the given means. Its variance is mean + mean^2 /
 * size. */
#define TW_LARGEST_SIZE 1e6
double tw_fit_count_size(const tw_year_counts *record, double log_rate, double slope);

/* Least squares. NaN for fewer than three points. */
tw_line tw_fit_line(const double *x, const double *y, size_t count);

#endif
