/* Extreme-value analysis of one sorted sample (Altenhuber 2011, section 3.2). */
#ifndef TW_STATS_TAIL_H
#define TW_STATS_TAIL_H

#include "core/stats/laws/extreme.h"

/* The values above a threshold, for a GPD; or block maxima, for a GEV. */
typedef struct {
    const tw_law_family *family;
    double threshold; /* a GPD's location */
    const double *sorted;
    size_t count;
    size_t among; /* the values in all; for a GEV the blocks, with those whose maximum is 0 */
} tw_extremes;

typedef struct {
    tw_law law;
    double covariance[3][3]; /* from the observed information, or for moments from 200 resamples; NaN if
                                unknown */
    double loglik;           /* minus infinity if a value lies outside the fitted support */
} tw_tail_fit;

tw_status tw_fit_tail(const tw_extremes *extremes, tw_extreme_method method, tw_tail_fit *fit,
                      tw_error *error);

/* The level that one of all the values, or blocks, exceeds with this chance. NaN below a threshold. */
double tw_return_level(const tw_extremes *extremes, const tw_law *law, double chance);

/* Estimates from the k largest values, over the next one. The two of the shape are NaN unless that is
 * positive. */
typedef struct {
    double threshold;
    double hill, moment; /* the second is that of Dekkers, Einmahl and de Haan */
    double mean_excess, mean_excess_error;
} tw_tail_estimates;

tw_tail_estimates tw_tail_estimates_at(const double *sorted, size_t count, size_t k);

#endif
