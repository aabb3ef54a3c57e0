/* Risk measures of a simulated loss, each with its 95% Monte Carlo interval.
 *
 * Probabilities are counted from the top: the chance of exceeding a loss is the weight above it over the
 * number of samples. That is unbiased under importance sampling, whose weights sum to that number only on
 * average. The lowest value takes up the difference. */
#ifndef TW_RISK_MEASURES_H
#define TW_RISK_MEASURES_H

#include "core/base/arena.h"
#include "core/numeric/optimise.h"
#include "core/risk/histogram.h"

#define TW_Z95 1.959963984540054

/* 1 - level is rounded, so a count that should be whole may fall just short. */
#define TW_WEIGHT_ROUNDING 1e-6

/* A level needs this many samples beyond it. */
#define TW_LEAST_TAIL_SAMPLES 10

typedef struct {
    double value, low, high;
} tw_estimate;

/* A bucket, or an atom. Weights are in samples. */
typedef struct {
    tw_estimate loss; /* the mean, and the bucket's edges */
    double weight, square;
    double weight_to_here; /* from the top, this slice included */
} tw_slice;

typedef struct {
    double samples;
    double unit_weight; /* of a plain sample */
    size_t count;
    tw_slice *slices; /* by falling loss */
} tw_distribution;

tw_status tw_distribution_of(const tw_bytes *encoded, tw_arena *arena, tw_distribution *distribution,
                             tw_error *error);

/* Makes it the distribution within a share of the samples, where all the others are 0. */
void tw_keep_share(tw_distribution *distribution, double share);

tw_estimate tw_mean(const tw_distribution *distribution);
/* Without the correction for the weights' sum: for a quantity that is zero in most samples, and of either
 * sign. */
tw_estimate tw_plain_mean(const tw_distribution *distribution);

/* The mean of a function of the loss, which is taken to be linear within each bucket. */
typedef double tw_loss_function(double loss, const void *context);
tw_estimate tw_mean_of(const tw_distribution *distribution, tw_loss_function *function, const void *context);

double tw_standard_deviation(const tw_distribution *distribution);

/* Kish's (sum of weights)^2 / sum of squared weights: the sample count, if all weights are equal. */
double tw_effective_samples(const tw_distribution *distribution);

typedef struct {
    tw_estimate var;           /* the lower quantile, inf {l : P(L <= l) >= level} */
    tw_estimate es;            /* the mean of VaR over the levels above, which is right at an atom too */
    double equivalent_samples; /* how many plain samples would give as narrow a VaR interval */
    double edges[2],
        share; /* ES takes every loss from the second edge on, and this share of those from the first */
} tw_tail;

/* `level` is strictly between 0 and 1. */
tw_tail tw_tail_at(const tw_distribution *distribution, double level);

bool tw_is_at_atom(const tw_tail *tail);

/* Half the interval's width, as a share of the value. */
double tw_relative_width(tw_estimate estimate);

/* The chances of a loss above this one, and of one at least as large. Losses in one bucket count as equal. */
tw_interval tw_chance_beyond(const tw_distribution *distribution, double loss);

/* The fewest samples that put `beyond` of them past the level. */
double tw_samples_for(double level, double beyond);

#endif
