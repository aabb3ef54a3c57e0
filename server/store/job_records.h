/* The stored side of jobs. A job is recorded before anyone learns of it, so none is lost in a crash. */
#ifndef TW_STORE_JOB_RECORDS_H
#define TW_STORE_JOB_RECORDS_H

#include "server/formats/reply.h"
#include "server/store/database.h"

/* Finished jobs are kept for a week, and at most this many. */
#define TW_MOST_FINISHED_JOBS 1000

typedef struct {
    int64_t sequence;
    const char *id;
    const char *kind;
    const char *subject; /* the model's name or the kind of analysis */
    const char *request;
    const char *reader; /* the name of the read key that asked; NULL for any other caller */
    size_t memory;      /* the estimate, in bytes */
} tw_job_record;

/* Sets record->sequence. */
tw_status tw_job_record_add(tw_database *database, tw_job_record *record, tw_error *error);
tw_status tw_job_record_finish(tw_database *database, const char *id, const char *state,
                               const tw_reply *reply, tw_error *error);
tw_status tw_job_records_unfinished(tw_database *database, tw_arena *arena, tw_job_record **records,
                                    size_t *count, tw_error *error);

/* Without `progress`. JSON comes back in the thread's arena. */
tw_status tw_job_record_describe(tw_database *database, const char *id, cJSON **description, tw_error *error);
tw_status tw_job_records_list(tw_database *database, size_t offset, size_t limit, cJSON *entries,
                              size_t *total, tw_error *error);

/* Leaves reply->status 0 if the job has not finished. */
tw_status tw_job_record_result(tw_database *database, const char *id, tw_reply *reply, tw_error *error);

#endif
