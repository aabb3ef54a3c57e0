/* How a query's figures are worked out. Under sampling=auto that is chosen from the model, the request and a
 * pilot run, and never from the clock or the cache, so the same request always gets the same method. */
#ifndef TW_RISK_EVALUATE_METHOD_H
#define TW_RISK_EVALUATE_METHOD_H

#include "server/risk/evaluate/evaluate.h"

/* As the reply's `method` has it. */
const char *tw_method_name(tw_method method);

/* Sets the evaluation's method and the size of its first stage. If that takes a pilot run and `runner` is
 * NULL, the evaluation becomes incomplete. */
tw_status tw_choose_method(tw_evaluation *evaluation, const tw_runner *runner, tw_error *error);

/* The proposal that the query's samples are drawn from; NULL for plain ones. */
tw_status tw_find_proposal(const tw_query *query, const tw_runner *runner,
                           const struct tw_proposal **proposal, tw_error *error);

#endif
