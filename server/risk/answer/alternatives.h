/* The fits that `compare` needs, from the cache where it has them. */
#ifndef TW_RISK_ANSWER_ALTERNATIVES_H
#define TW_RISK_ANSWER_ALTERNATIVES_H

#include "server/risk/evaluate/evaluate.h"

/* A copy of the evaluation's request in which each item with a `dependence` also has its fit, as `fitted`.
 * Workers get that request, and so fit nothing. The evaluation becomes incomplete if a fit is needed and it
 * has no runner. */
tw_status tw_fit_comparisons(tw_evaluation *evaluation, const cJSON **request, tw_error *error);

#endif
