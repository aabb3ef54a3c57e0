/* What a risk answer holds beyond its own figures. Each has a file here, and does nothing unless the request
 * or the model calls for it. `results` has an object for each of the query's cells. */
#ifndef TW_RISK_ANSWER_EXTRAS_H
#define TW_RISK_ANSWER_EXTRAS_H

#include "server/risk/evaluate/evaluate.h"

typedef tw_status tw_extra(tw_evaluation *evaluation, cJSON **results, tw_error *error);

tw_extra tw_add_pools, tw_add_treaty, tw_add_allocation, tw_add_comparisons, tw_add_bounds,
    tw_add_uncertainty;

#endif
