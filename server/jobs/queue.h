/* What jobs.c and limits.c share. Everything here needs the queue's lock. */
#ifndef TW_JOBS_QUEUE_H
#define TW_JOBS_QUEUE_H

#include <pthread.h>
#include <sys/queue.h>

#include "server/jobs/types.h"
#include "server/process/log.h"

#define TW_RUNNING_AT_ONCE 4

typedef struct tw_queued_job {
    tw_arena arena; /* holds the record's text */
    tw_job_record record;
    tw_hash id;
    tw_request_id request; /* the first that asked for it */
    enum {
        TW_WAITING,
        TW_RUNNING,
        TW_FINISHED
    } state;
    bool shared; /* asked for with more than one key */
    double started;
    tw_error stopped; /* why, by a user or a limit; TW_OK if it was not, or only by a shutdown */
    tw_progress progress;
    char *estimate;      /* so far; NULL, or JSON on the heap */
    const char *outcome; /* its final state, as it is stored */
    tw_reply reply;
    size_t holders; /* the queue, and each waiting client */
    TAILQ_ENTRY(tw_queued_job) link;
} tw_queued_job;

struct tw_jobs {
    tw_jobs_setup setup;
    pthread_mutex_t lock;
    pthread_cond_t work, finished;
    TAILQ_HEAD(, tw_queued_job) unfinished;
    TAILQ_HEAD(, tw_queued_job) unstored; /* finished while the database could not be written */
    double next_store;                    /* when to try those again */
    tw_job_census census;                 /* the finished ones */
    bool stopping;
    size_t thread_count;
    pthread_t threads[TW_RUNNING_AT_ONCE];
};

/* Whether a new job may join the queue. */
tw_status tw_queue_admits(const tw_jobs *jobs, const tw_job_record *record, tw_error *error);

/* The job to start now, or NULL. */
tw_queued_job *tw_queue_next(const tw_jobs *jobs);

/* Asks the jobs that are past the limit on time or memory to stop. */
void tw_queue_enforce(tw_jobs *jobs);

#endif
