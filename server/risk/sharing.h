/* Simulations and refits as shards. A plan is JSON: the request, and what was made of it since. */
#ifndef TW_RISK_SHARING_H
#define TW_RISK_SHARING_H

#include "core/risk/simulate.h"
#include "server/jobs/shards.h"
#include "server/risk/query.h"

/* As tw_simulate, with the same result; but on workers, if there are any and the work is worth sending. `run`
 * is one that tw_evaluate_further takes, with the query's proposal. */
tw_status tw_share_simulation(const tw_broker *broker, const tw_query *query, const tw_run *run,
                              const tw_simulation *simulation, const tw_runner *runner, tw_error *error);

/* Shard 0 is the model itself, and each other a refit. For their results, see tw_refit_figures. */
tw_status tw_share_refits(const tw_broker *broker, const tw_query *query, size_t count, uint64_t samples,
                          tw_shard_function *take, void *context, const tw_runner *runner, tw_error *error);

/* For a worker: the function that runs a plan's shards, with its context in the thread's JSON arena. */
tw_status tw_open_plan(const tw_built_model *model, const char *plan, const tw_runner *runner,
                       tw_shards *shards, tw_error *error);

#endif
