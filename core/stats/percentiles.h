/* The 95% interval of a bootstrap. */
#ifndef TW_STATS_PERCENTILES_H
#define TW_STATS_PERCENTILES_H

#include "core/numeric/optimise.h"

/* The level at which the i-th smallest of n values stands: types 7 and 6 of Hyndman and Fan (1996). */
typedef enum {
    TW_FROM_END_TO_END, /* (i - 1) / (n - 1) */
    TW_OVER_N_PLUS_ONE  /* i / (n + 1), which keeps the coverage when there are few */
} tw_plotting_position;

/* The 2.5% and 97.5% points of the values that are not NaN, which it sorts to the front. NaN if over a tenth
 * are. */
tw_interval tw_percentile_interval(double *values, size_t count, tw_plotting_position position);

#endif
