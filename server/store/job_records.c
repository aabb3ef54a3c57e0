#include "server/store/job_records.h"

#include <stdio.h>

#include "server/process/log.h"
#include "server/store/catalogue.h"

#define DESCRIPTION                                                                                          \
    "SELECT json_object('id', id, 'kind', kind, 'subject', subject, 'state', state, 'created', created, "    \
    "'finished', finished,"                                                                                  \
    " 'error', iif(state = 'failed', json(CAST(result AS TEXT)), NULL)) FROM jobs "

tw_status tw_job_record_add(tw_database *database, tw_job_record *record, tw_error *error) {
    tw_transaction transaction = tw_begin(database, error);
    record->sequence =
        tw_execute(&transaction,
                   "INSERT INTO jobs (id, kind, subject, state, created, request, reader, memory) VALUES (?, "
                   "?, ?, 'queued', "
                   "?, ?, ?, ?) RETURNING sequence",
                   TW_VALUES(TW_TEXT(record->id), TW_TEXT(record->kind), TW_TEXT(record->subject),
                             TW_TEXT(tw_time_now().text), TW_TEXT(record->request), TW_TEXT(record->reader),
                             TW_NUMBER(record->memory)));
    /* By when they ended: by when they began, a long job's result would be gone as soon as it was there. */
    tw_execute(&transaction,
               "DELETE FROM jobs WHERE finished < max(strftime('%Y-%m-%dT%H:%M', 'now', '-7 days'), "
               "ifnull((SELECT finished FROM jobs ORDER BY finished DESC LIMIT 1 OFFSET ?), ''))",
               TW_VALUES(TW_NUMBER(TW_MOST_FINISHED_JOBS - 1)));
    return tw_commit(&transaction);
}

tw_status tw_job_record_finish(tw_database *database, const char *id, const char *state,
                               const tw_reply *reply, tw_error *error) {
    tw_transaction transaction = tw_begin(database, error);
    tw_execute(&transaction,
               "UPDATE jobs SET state = ?, finished = ?, status = ?, content_type = ?, warning_codes = ?, "
               "result = ?, request = NULL WHERE id = ?",
               TW_VALUES(TW_TEXT(state), TW_TEXT(tw_time_now().text), TW_NUMBER(reply->status),
                         TW_TEXT(reply->content_type), TW_TEXT(reply->warning_codes), TW_BLOB(&reply->body),
                         TW_TEXT(id)));
    tw_sweep_tables(&transaction);
    return tw_commit(&transaction);
}

tw_status tw_job_records_unfinished(tw_database *database, tw_arena *arena, tw_job_record **records,
                                    size_t *count, tw_error *error) {
    tw_rows rows;
    TW_TRY(tw_database_read(database,
                            "SELECT sequence, id, kind, subject, request, reader, memory FROM jobs WHERE "
                            "state = 'queued' ORDER BY sequence",
                            NULL, arena, &rows, error));
    *records = TW_NEW(arena, tw_job_record, rows.count);
    TW_CHECK_MEMORY(arena, error);
    for (*count = 0; *count < rows.count; ++*count)
        (*records)[*count] = (tw_job_record){(int64_t)tw_row_number(&rows, *count, 0),
                                             tw_row_text(&rows, *count, 1),
                                             tw_row_text(&rows, *count, 2),
                                             tw_row_text(&rows, *count, 3),
                                             tw_row_text(&rows, *count, 4),
                                             tw_row_text(&rows, *count, 5),
                                             (size_t)tw_row_number(&rows, *count, 6)};
    return TW_OK;
}

static tw_status read_job(tw_database *database, const char *sql, const char *id, tw_rows *rows,
                          tw_error *error) {
    TW_TRY(tw_database_read(database, sql, TW_VALUES(TW_TEXT(id)), tw_json_arena(), rows, error));
    if (rows->count == 0)
        return TW_FAIL(error, TW_NOT_FOUND, "unknown_job",
                       "there is no job '%s'; the last %d are kept for a week, and /v1/jobs lists them", id,
                       TW_MOST_FINISHED_JOBS);
    return TW_OK;
}

tw_status tw_job_record_describe(tw_database *database, const char *id, cJSON **description,
                                 tw_error *error) {
    tw_rows rows;
    TW_TRY(read_job(database, DESCRIPTION "WHERE id = ?", id, &rows, error));
    return tw_json_load(tw_row_text(&rows, 0, 0), description, error);
}

tw_status tw_job_records_list(tw_database *database, size_t offset, size_t limit, cJSON *entries,
                              size_t *total, tw_error *error) {
    return tw_read_page(database, "SELECT count(*) FROM jobs",
                        DESCRIPTION "ORDER BY sequence DESC LIMIT ? OFFSET ?", offset, limit, entries, total,
                        error);
}

tw_status tw_job_record_result(tw_database *database, const char *id, tw_reply *reply, tw_error *error) {
    tw_rows rows;
    TW_TRY(read_job(database, "SELECT status, content_type, warning_codes, result FROM jobs WHERE id = ?", id,
                    &rows, error));
    if (!tw_row_text(&rows, 0, 0))
        return TW_OK;
    reply->status = (unsigned)tw_row_number(&rows, 0, 0);
    TW_SET_HEADER(reply, content_type, tw_row_text(&rows, 0, 1));
    TW_SET_HEADER(reply, warning_codes, tw_row_text(&rows, 0, 2));
    tw_bytes_append(&reply->body, rows.values[3].data, rows.values[3].length);
    return reply->body.failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}
