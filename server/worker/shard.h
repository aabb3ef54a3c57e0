/* A worker's side of one shard: fetching what it needs, running it, and handing in the result. */
#ifndef TW_WORKER_SHARD_H
#define TW_WORKER_SHARD_H

#include "server/jobs/broker.h"
#include "server/jobs/shards.h"
#include "server/model/model.h"

typedef struct {
    char subject[64];
    size_t shard;
    tw_hash model, plan, kind;
} tw_ticket;

bool tw_ticket_read(const char *text, tw_ticket *ticket);

/* A model and its latest plan, kept only to save fetching them again. Start it zeroed. */
typedef struct {
    tw_hash model_hash, plan_hash;
    tw_arena model_arena, plan_arena;
    tw_built_model model;
    tw_shards shards;
    double used;
} tw_worker_slot;

#define TW_WORKER_SLOTS 4

/* Tells the job how far the shard has come. Fails with TW_CANCELLED if it is no longer wanted, and with
 * TW_UNAVAILABLE if there is no answer. */
tw_status tw_shard_beat(const tw_broker *broker, const tw_ticket *ticket, double fraction, tw_error *error);

/* Fails likewise, or with the shard's own error, which it then reports to the job. */
tw_status tw_shard_run(const tw_broker *broker, const tw_ticket *ticket,
                       tw_worker_slot slots[TW_WORKER_SLOTS], const tw_runner *runner, tw_error *error);

void tw_slot_clear(tw_worker_slot *slot);

#endif
