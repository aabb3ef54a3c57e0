/* A simulation as shards. */
#ifndef TW_RISK_EVALUATE_SHARING_H
#define TW_RISK_EVALUATE_SHARING_H

#include "core/risk/simulate.h"
#include "server/risk/evaluate/division.h"

/* As tw_simulate, with the same result; but on workers, if there are any and the work is worth sending. `run`
 * is one that tw_evaluate_further takes, with the query's proposal. */
tw_status tw_share_simulation(const tw_broker *broker, const tw_query *query, const tw_run *run,
                              const tw_simulation *simulation, const tw_runner *runner, tw_error *error);

/* For a worker: the function that runs those shards, with its context in the thread's JSON arena. */
tw_status tw_open_simulation(const tw_query *query, const tw_division *sent, const tw_runner *runner,
                             tw_shards *shards, tw_error *error);

#endif
