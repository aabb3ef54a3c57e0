/* The queue of jobs: fits, simulations and analyses.
 *
 * A job is a kind and a JSON request, so one that a shutdown or a crash interrupts can be run again from its
 * record. A few run at once; each has a thread that steers it and hands its computing to the pool. Equal
 * requests in flight share one job.
 *
 * Lock order: the queue's lock, then the database's. */
#ifndef TW_JOBS_JOBS_H
#define TW_JOBS_JOBS_H

#include "server/jobs/types.h"

/* Also queues the jobs that the last run left unfinished. */
tw_status tw_jobs_start(const tw_jobs_setup *setup, tw_jobs **jobs, tw_error *error);

/* Refuses new jobs, interrupts the running ones, and releases every waiting client. */
void tw_jobs_interrupt(tw_jobs *jobs);
void tw_jobs_free(tw_jobs *jobs);

/* Queues a job and waits up to `seconds` for it. Stores its id, and its reply if it has finished; otherwise
 * reply->status stays 0. */
tw_status tw_jobs_submit(tw_jobs *jobs, const tw_job_record *record, double seconds, tw_hash *id,
                         tw_reply *reply, tw_error *error);

/* Stops a job if it has not finished, and waits a moment for that to happen. Returns false if `reader`
 * names a read key, and the job is not that key's alone. */
bool tw_jobs_cancel(tw_jobs *jobs, const char *id, const char *reader);

/* Stops the jobs that are past a limit, and stores the results for which the disk had no room. */
void tw_jobs_patrol(tw_jobs *jobs);

tw_job_census tw_jobs_census(tw_jobs *jobs);

/* Keeps a copy of a running job's estimate so far, in place of the last. */
void tw_jobs_report(tw_jobs *jobs, const char *id, const char *estimate);

/* Whether a job is running now, and how far it has come. *estimate is NULL, or in the thread's JSON arena. */
bool tw_jobs_running(tw_jobs *jobs, const char *id, double *progress, const char **estimate);

#endif
