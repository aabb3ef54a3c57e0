/* The first stage of a question: from a validated request to a query, in the thread's JSON arena. */
#ifndef TW_RISK_REQUEST_READ_H
#define TW_RISK_REQUEST_READ_H

#include "server/risk/request/query.h"

/* Reads `region`, `year`, `scenario`, `basis`, `seed`, `terms` and `perspective`. */
tw_status tw_query_select(const tw_built_model *model, const cJSON *request, tw_query *query,
                          tw_error *error);

/* Then reads the levels and the sampling. `usual` lists, up to a 0, the return periods to use if the request
 * has none; with `trim`, those that the samples cannot serve are left out instead of refused. */
tw_status tw_query_settings(tw_query *query, const double *usual, bool trim, tw_error *error);

#endif
