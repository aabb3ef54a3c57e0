/* How much memory a job will need, judged before it starts.
 *
 * It goes by the size of what the job reads, and errs on the high side. Where it is too low, the queue's
 * watch on the real memory stops the job. */
#ifndef TW_JOBS_ESTIMATE_H
#define TW_JOBS_ESTIMATE_H

#include "server/store/job_records.h"

/* Of the loaded model that a job works on; zeroed if there is none. */
typedef struct {
    size_t bytes, sites;
    size_t blocks;  /* of TW_BLOCK values, that its event source needs on each thread */
    size_t pairing; /* bytes, if a copula joins its members */
} tw_model_size;

/* Sets record->memory. A task with a `version` is a simulation. */
tw_status tw_estimate_memory(tw_database *database, const cJSON *task, tw_model_size model, size_t threads,
                             tw_job_record *record, tw_error *error);

#endif
