/* Estimators for the generalised Pareto and extreme-value distributions, beside maximum likelihood. The
 * parameters of both are location, scale and shape; a positive shape is a heavy tail. */
#ifndef TW_STATS_LAWS_EXTREME_H
#define TW_STATS_LAWS_EXTREME_H

#include "core/stats/laws/law.h"

typedef enum {
    TW_BY_LIKELIHOOD,
    TW_BY_MOMENTS,
    TW_BY_WEIGHTED_MOMENTS,
    TW_EXTREME_METHODS
} tw_extreme_method;

extern const tw_law_family tw_gpd_law, tw_gev_law;

/* For at least three sorted values that vary. law->family says which; a GPD keeps the location that it has.
 */
tw_status tw_extreme_fit(const double *sorted, size_t count, tw_extreme_method method, tw_law *law,
                         tw_error *error);

/* The upper end under a negative shape; under a positive one, a GEV's lower end. */
double tw_extreme_end(const tw_law *law);

#endif
