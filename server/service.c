#include "server/service.h"

#include "server/api/api.h"
#include "server/jobs/broker.h"

tw_status tw_service_open(tw_service *service, const tw_config *config, tw_error *error) {
    *service = (tw_service){.config = config,
                            .models.lock = PTHREAD_MUTEX_INITIALIZER,
                            .recent.lock = PTHREAD_MUTEX_INITIALIZER,
                            .traffic.lock = PTHREAD_MUTEX_INITIALIZER};
    TW_TRY(tw_contract_load(&service->contract, error));
    TW_TRY(tw_database_open(config->db, &service->database, error));
    TW_TRY(tw_cache_open(&service->cache, service->database, (int64_t)config->cache_mb << 20, error));
    TW_TRY(tw_pool_start((size_t)config->threads, &service->pool, error));
    TW_TRY(tw_broker_open(&config->broker, &service->broker, error));
    service->models.database = service->database;
    service->models.pool = service->pool;
    const tw_jobs_setup jobs = {.database = service->database,
                                .pool = service->pool,
                                .most_waiting = (size_t)config->queue,
                                .memory = (size_t)config->memory_mb << 20,
                                .seconds = (double)config->job_seconds,
                                .run = tw_run_job,
                                .context = service};
    return tw_jobs_start(&jobs, &service->jobs, error);
}

void tw_service_close(tw_service *service) {
    tw_jobs_free(service->jobs);
    tw_broker_close(service->broker);
    tw_pool_stop(service->pool);
    tw_registry_forget(&service->models, NULL);
    tw_recent_clear(&service->recent);
    tw_database_close(service->database);
    tw_arena_free(&service->contract.arena);
}
