/* The second stage: the plans that a query is simulated with. */
#ifndef TW_RISK_PLAN_PLAN_H
#define TW_RISK_PLAN_PLAN_H

#include "server/risk/request/read.h"

/* Completes the query's run, with any `given`. */
tw_status tw_plan_query(tw_query *query, tw_error *error);

/* Gives a copy of the query's run the plans of each comparison, after its own. An item with a `dependence`
 * must have its fit beside it, as `fitted`. */
tw_status tw_plan_comparisons(const tw_query *query, tw_run *run, tw_error *error);

/* Of a request that has `compare`. */
size_t tw_comparison_count(const tw_query *query);

/* The item itself, if it is a word; otherwise "base", "dependence" or "protection". */
const char *tw_comparison_kind(const cJSON *item);

#endif
