/* How much memory a job will need, judged before it starts.
 *
 * It knows no type of model or analysis, only the size of what they read, and it errs on the high side. Where
 * it is too low, the queue's watch on the real memory stops the job. */
#ifndef TW_JOBS_ESTIMATE_H
#define TW_JOBS_ESTIMATE_H

#include "server/store/job_records.h"

/* Sets record->memory. A task with a `version` simulates the model that is the record's subject. */
tw_status tw_estimate_memory(tw_database *database, const cJSON *task, size_t threads, tw_job_record *record,
                             tw_error *error);

#endif
