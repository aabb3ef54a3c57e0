/* How the association of two series falls with the distance between their sites. */
#ifndef TW_ANALYSES_DISTANCES_H
#define TW_ANALYSES_DISTANCES_H

#include "server/analyses/analyses.h"

/* The kilometres between each two series, from the request's `positions`; NULL if it has none. */
tw_status tw_series_distances(const tw_inputs *inputs, const cJSON *request, const tw_series *series,
                              double **km, tw_error *error);

/* Adds `by_distance`: the pairs in bins of equal width, with the mean of each of the first `measures`
 * matrices. A pair whose first measure is NaN is in no bin. */
tw_status tw_put_by_distance(const cJSON *request, const double *km, size_t count, double *const matrices[],
                             const char *const names[], size_t measures, cJSON *document, tw_error *error);

#endif
