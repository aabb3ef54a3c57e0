#include "server/service.h"

#include <gsl/gsl_errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <time.h>

#include "server/api/api.h"
#include "server/jobs/broker.h"

sigset_t tw_block_stop_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    return signals;
}

tw_status tw_process_setup(tw_error *error) {
    gsl_set_error_handler_off(); /* the default aborts */
    tw_json_setup();
    /* Large blocks go back to the system, so that a job's peak is not held for good; small ones stay, or a
     * fit would spend a tenth of its time on page faults. */
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 16 << 20);
    /* libzip calls mktime, which with no TZ reads the zone again each time, under a lock that ThreadSanitizer
     * cannot see. All our times are UTC. */
    setenv("TZ", "UTC0", true);
    tzset();
    if (sodium_init() < 0)
        return TW_FAIL(error, TW_FAILED, "no_random", "the system has no source of random numbers");
    return tw_simd_check(error);
}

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
