/* Which way a query's years are drawn, and how many.
 *
 * Under sampling=auto the first stage tries importance sampling, where the source allows it. Its figures say
 * what plain sampling would need, and the run goes on with whichever needs less. Nothing here reads the
 * clock, so the same request always takes the same way. */
#ifndef TW_RISK_EVALUATE_METHOD_H
#define TW_RISK_EVALUATE_METHOD_H

#include "server/risk/evaluate/evaluation.h"

/* As the reply's `method` has it. */
const char *tw_method_name(tw_method method);

tw_method tw_first_method(const tw_query *query);

/* After the first stage of importance sampling under sampling=auto. */
bool tw_plain_does_better(const tw_evaluation *evaluation);

/* A few large weights can make a short trial look bad. The samples that it is worth before plain sampling
 * takes over; 0 if it has had about as many. */
uint64_t tw_longer_trial(const tw_evaluation *evaluation);

/* The samples that the next stage is to end with; 0 if there are enough. */
uint64_t tw_next_samples(const tw_evaluation *evaluation);

/* Where the stages end at the latest. Compounding limits the events too, and a list has none to draw. */
uint64_t tw_most_samples(const tw_evaluation *evaluation);

/* For importance sampling, in the thread's JSON arena. It is NULL if no loss varies. */
tw_status tw_find_proposal(const tw_query *query, const tw_runner *runner,
                           const struct tw_proposal **proposal, tw_error *error);

#endif
