/* Bootstrap replicates as shards: in each, a model is fitted anew to resampled records, and simulated.
 * Its contracts stay as they are, though their strikes may have come from the first fit. */
#ifndef TW_RISK_EVALUATE_REFIT_H
#define TW_RISK_EVALUATE_REFIT_H

#include "server/risk/evaluate/division.h"

enum {
    TW_REFITTED = 'r',
    TW_REFIT_UNCHANGED = 'u',
    TW_REFIT_FAILED = 'f'
};

/* Shard 0 is the model itself. A result is one of those letters. After a failure comes its message;
 * otherwise, as doubles, each cell's mean, and then its VaR and ES at each level. A figure that does not
 * exist is infinite. */
tw_status tw_share_refits(const tw_broker *broker, const tw_query *query, size_t count, uint64_t samples,
                          tw_shard_function *take, void *context, const tw_runner *runner, tw_error *error);

/* For a worker: the function that runs those shards, with its context in the thread's JSON arena. */
tw_status tw_open_refits(const tw_query *query, const tw_division *sent, tw_shards *shards, tw_error *error);

#endif
