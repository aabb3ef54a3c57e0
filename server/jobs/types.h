/* What the queue of jobs is set up with, and what it tells of itself. */
#ifndef TW_JOBS_TYPES_H
#define TW_JOBS_TYPES_H

#include "server/jobs/pool.h"
#include "server/store/job_records.h"

typedef struct tw_jobs tw_jobs;

/* Runs a job. The thread's JSON arena lasts for the job. */
typedef tw_status tw_job_function(void *context, const tw_job_record *record, const tw_runner *runner,
                                  tw_reply *reply, tw_error *error);

typedef struct {
    tw_database *database;
    tw_pool *pool;
    size_t most_waiting;
    size_t memory;  /* bytes, for the estimates of the running jobs together, and for the process */
    double seconds; /* that one may run */
    tw_job_function *run;
    void *context;
} tw_jobs_setup;

typedef struct {
    size_t waiting, running;
    size_t done, failed, cancelled; /* since the start */
    bool stopping;
} tw_job_census;

#endif
