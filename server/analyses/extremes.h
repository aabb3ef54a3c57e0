/* Picks from a series what the tail analysis fits: the peaks over a threshold, and the maxima of blocks. */
#ifndef TW_ANALYSES_EXTREMES_H
#define TW_ANALYSES_EXTREMES_H

#include "core/stats/tail.h"
#include "server/analyses/periods.h"

#define TW_LEAST_EXTREMES 10

typedef struct {
    size_t count;
    const double *values; /* in the order of time */
    const double *sorted;
    const double *times; /* in the cadence's steps; without dates, in rows */
    tw_cadence cadence;
    bool dated;
    double run; /* a cluster ends after this many steps without an exceedance; 0 if each counts */
} tw_timeline;

tw_status tw_timeline_of(const tw_values *values, tw_cadence cadence, double run, tw_arena *arena,
                         tw_timeline *timeline, tw_error *error);

size_t tw_count_above(const tw_timeline *timeline, double threshold);

/* Both have a count of 0 if they are too few or all equal, or if memory runs out. Unless the threshold lies
 * below all values, the largest one that is not above it stands just before the peaks. */
tw_extremes tw_peaks_over(const tw_timeline *timeline, double threshold, tw_arena *arena);
tw_extremes tw_maxima_of_blocks(const tw_timeline *timeline, size_t size, const tw_inputs *inputs);

/* That a separate event falls within the run after an exceedance: the share of the other values that do. */
double tw_chance_of_joining(const tw_timeline *timeline, double threshold);

/* Of exceedances that come in runs, and are yet taken as independent; or of runs that are too long. */
void tw_warn_of_clusters(const tw_timeline *timeline, double threshold, tw_warnings *warnings);

#endif
