/* Long work that a request does on the pool without being a job, such as a stream of samples. It is stopped
 * from another thread: when the client has left, at the time limit, and at shutdown. */
#ifndef TW_JOBS_WORK_H
#define TW_JOBS_WORK_H

#include "server/jobs/pool.h"

/* Start it zeroed. */
typedef struct {
    tw_progress progress;
    tw_error stopped; /* why; written once, before the work is cancelled */
} tw_work;

/* In both, `work` may be NULL, for work that nothing stops. */
static inline tw_runner tw_work_runner(tw_work *work, tw_pool *pool) {
    return tw_pool_runner(pool, work ? &work->progress : NULL);
}

/* Passes on a status, but gives the reason in place of TW_CANCELLED. */
static inline tw_status tw_work_outcome(const tw_work *work, tw_status status, tw_error *error) {
    if (status != TW_CANCELLED || !work || !work->progress.cancelled)
        return status;
    *error = work->stopped;
    return error->status;
}

#endif
