/* Quantiles of beta distributions that are each used too seldom to be worth a table. */
#ifndef TW_STATS_BETA_QUANTILE_H
#define TW_STATS_BETA_QUANTILE_H

#include <stdbool.h>

typedef struct {
    double a, b;
    double log_beta;
    double centre, spread, skew; /* of the log-odds, for a first guess */
} tw_beta;

/* On (0, 1). False if no beta distribution has these moments: the variance must be below mean (1 - mean). */
bool tw_beta_of(double mean, double sd, tw_beta *beta);

/* From a folded probability and its normal score, to about nine digits. */
double tw_beta_quantile(const tw_beta *beta, double folded, double score);

#endif
