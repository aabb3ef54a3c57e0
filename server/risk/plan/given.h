/* A request's `given`: the event that one site is known to have. */
#ifndef TW_RISK_PLAN_GIVEN_H
#define TW_RISK_PLAN_GIVEN_H

#include "server/risk/request/query.h"

/* Conditions the plans' sources, if the request asks for that. Plans that were alike still share one. */
tw_status tw_apply_given(const tw_query *query, tw_plan *plans, size_t count, tw_error *error);

#endif
