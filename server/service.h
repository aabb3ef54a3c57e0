/* Everything that lasts as long as the service runs. */
#ifndef TW_SERVICE_H
#define TW_SERVICE_H

#include <signal.h>

#include "server/config.h"
#include "server/formats/contract.h"
#include "server/http/recent.h"
#include "server/http/traffic.h"
#include "server/jobs/jobs.h"
#include "server/jobs/shards.h"
#include "server/model/registry.h"
#include "server/store/cache.h"

typedef struct {
    const tw_config *config;
    tw_contract contract;
    tw_database *database;
    tw_cache cache;
    tw_pool *pool;
    tw_broker *broker; /* NULL for none */
    tw_registry models;
    tw_recent recent;
    tw_jobs *jobs;
    tw_traffic traffic;
    atomic_size_t body_bytes; /* of the large request bodies in memory */
} tw_service;

/* Returns the signals that ask for a stop, for sigtimedwait. Call before any thread starts, so that all
 * inherit it. */
sigset_t tw_block_stop_signals(void);

/* Sets up the libraries. Call once, before any thread starts. */
tw_status tw_process_setup(tw_error *error);

/* Close it whether or not this succeeds. */
tw_status tw_service_open(tw_service *service, const tw_config *config, tw_error *error);
void tw_service_close(tw_service *service);

/* Stores each example whose name is not yet taken. */
tw_status tw_load_examples(tw_service *service, tw_error *error);

#endif
