/* How a run departs from its query's, as JSON: its cells, its grouping, and whether it has the plans of
 * `compare`. */
#ifndef TW_RISK_PLAN_RUN_FILE_H
#define TW_RISK_PLAN_RUN_FILE_H

#include "server/risk/request/query.h"

cJSON *tw_run_write(const tw_query *query, const tw_run *run);

/* `run` starts as a copy of the query's. */
tw_status tw_run_read(const tw_query *query, const cJSON *json, tw_run *run, tw_error *error);

/* All its numbers, exactly, in the thread's JSON arena. */
const char *tw_derivation_text(const tw_derivation *derivation);

#endif
