/* Everything that lasts as long as the service runs, as the routes see it. */
#ifndef TW_API_CONTEXT_H
#define TW_API_CONTEXT_H

#include "server/api/recent.h"
#include "server/api/traffic.h"
#include "server/formats/json/contract.h"
#include "server/jobs/jobs.h"
#include "server/jobs/shards.h"
#include "server/model/registry.h"
#include "server/process/config.h"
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

#endif
