/* The sample itself up to a threshold, and a generalised Pareto above it.
 *
 * Under probability-weighted moments the tail has the mean of the values that it replaces, whatever its
 * shape, so the distribution keeps the sample's mean. Shapes below 0 are raised to 0: a record is too short
 * to show where losses end. */
#ifndef TW_STATS_LAWS_SPLICED_H
#define TW_STATS_LAWS_SPLICED_H

#include "core/stats/laws/law.h"

extern const tw_law_family tw_spliced_law;

enum {
    TW_SPLICED_THRESHOLD,
    TW_SPLICED_SCALE,
    TW_SPLICED_SHAPE,
    TW_SPLICED_SHARE
};

/* Zeros ask for the usual: a tenth of the values, but ten if that is no more than half. */
typedef struct {
    double share;   /* of the values that make the tail */
    double stretch; /* a factor on their number */
    bool by_likelihood;
} tw_tail_choice;

typedef struct {
    const double *sorted;
    size_t count, tail_count; /* the tail is empty if all values are equal */
    double threshold, mean_excess;
    double moments_shape, likelihood_shape; /* NaN with under three values in the tail */
} tw_sample_tail;

/* For at least one sorted value. A lone positive value is all tail. */
tw_status tw_examine_tail(const double *sorted, size_t count, tw_tail_choice choice, tw_sample_tail *tail,
                          tw_error *error);

/* The mean of the tails' shapes, weighted by their numbers of values; 0 if none has one. */
double tw_common_shape(const tw_sample_tail *tails, size_t count, bool by_likelihood);

/* The fewer values the tail has, the more its shape is drawn towards `common`, unless that is NaN. Its
 * threshold and scale are always its own. The law keeps the sample. */
tw_law tw_splice(const tw_sample_tail *tail, double common, bool by_likelihood);

/* The part above the threshold, as a distribution of its own. */
tw_law tw_spliced_tail(const tw_law *law);

#endif
