/* What an analysis's return periods count. */
#ifndef TW_ANALYSES_PERIODS_H
#define TW_ANALYSES_PERIODS_H

#include "core/stats/cadence.h"
#include "server/analyses/analyses.h"

/* Leaves out the rows with a gap. The values are those of the first series. */
tw_values tw_complete_values(tw_series *series, tw_arena *arena);

/* The number of values in one unit of a return period: the request's `values_per_year`, or else what the
 * dates show, or else 1. Adds `return_period_unit` and `values_per_year` to the document. The values
 * themselves are not read. *cadence is zeroed if there are no dates. */
double tw_values_per_period(const tw_inputs *inputs, const cJSON *request, const tw_values *values,
                            tw_cadence *cadence, cJSON *document);

#endif
