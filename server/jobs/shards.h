/* Work that divides into shards, each a pure function of a model, a plan and its number. The caller cannot
 * tell where they ran: on workers while any take them, and otherwise here. */
#ifndef TW_JOBS_SHARDS_H
#define TW_JOBS_SHARDS_H

#include "core/base/bytes.h"
#include "core/base/runner.h"

typedef struct tw_broker tw_broker;

typedef tw_status tw_shard_function(void *context, size_t index, const tw_runner *runner, tw_bytes *result,
                                    tw_error *error);

typedef struct {
    size_t count;
    tw_shard_function *run;
    tw_shard_function *take; /* gets each result once, in any order, on the calling thread */
    void *context;
    /* For workers: */
    const char *model_hash, *plan;
    tw_status (*pack_model)(const void *model, const char **text, tw_error *error);
    const void *model;
} tw_shards;

/* Whether any worker would take work now. If there is a broker, the log says why not. */
bool tw_workers_ready(const tw_broker *broker);

/* Whether the workers last answered the roll, but left a job's tickets lying. */
bool tw_tickets_ignored(void);

/* With `broker` NULL, all run here. */
tw_status tw_run_shards(const tw_broker *broker, const tw_shards *shards, const tw_runner *runner,
                        tw_error *error);

#endif
