#include <pthread.h>
#include <stdio.h>

#include "server/api/api.h"
#include "server/formats/table/csv_write.h"
#include "server/formats/upload.h"
#include "server/jobs/errand.h"

typedef struct {
    const tw_request *request;
    cJSON *earlier; /* the description of the dataset that is appended to, or NULL */
    cJSON *description;
    tw_bytes *out;
} transfer;

/* Appends take turns, so that none is lost or refused for another. */
static pthread_mutex_t append_lock = PTHREAD_MUTEX_INITIALIZER;

static tw_status read_upload(void *context, tw_error *error) {
    transfer *t = context;
    const tw_request *request = t->request;
    tw_warnings warnings = {.arena = tw_json_arena()};
    tw_table earlier;
    tw_table table;
    if (t->earlier)
        TW_TRY(tw_table_load(request->service->database, tw_get_text(t->earlier, "hash"), warnings.arena,
                             &earlier, error));
    const tw_upload upload = {request->query, (size_t)request->service->config->body_mb << 20,
                              t->earlier ? &earlier : NULL, t->earlier};
    t->description = cJSON_CreateObject();
    tw_put_text(t->description, "name", request->name);
    TW_TRY(tw_upload_take(&upload, request->body, &table, t->description, &warnings, error));
    tw_table_encode(&table, t->out);
    if (t->out->failed)
        return TW_OUT_OF_MEMORY(error);
    tw_put_text(t->description, "hash", tw_hash_of(t->out->data, t->out->length).text);
    tw_table_describe(&table, t->description);
    tw_put_warnings(t->description, &warnings);
    return TW_OK;
}

/* The reply is made first, so that nothing can fail once the table is stored. */
static tw_status store(const tw_request *request, cJSON *earlier, tw_reply *reply, tw_error *error) {
    tw_bytes cells = {0};
    transfer t = {.request = request, .earlier = earlier, .out = &cells};
    bool replaced = false;
    tw_status status = tw_errand(request->service->pool, tw_json_arena(), read_upload, &t, error);
    if (status == TW_OK)
        status = tw_reply_with(reply, 201, t.description, NULL, error);
    if (status == TW_OK)
        status = tw_dataset_store(request->service->database, t.description, &cells,
                                  tw_get_text(earlier, "hash"), request->conditions, &replaced, error);
    tw_bytes_free(&cells);
    reply->status = replaced ? 200 : 201;
    return status;
}

tw_status tw_put_dataset(tw_request *request, tw_reply *reply, tw_error *error) {
    return store(request, NULL, reply, error);
}

/* This is the one POST that changes anything, and the gate lets a read key send any. */
tw_status tw_post_rows(tw_request *request, tw_reply *reply, tw_error *error) {
    if (request->reader) {
        tw_refuse(reply, 403, "read_only_key", "key '%s' may only read; appending needs a write key",
                  request->reader);
        return TW_OK;
    }
    cJSON *earlier = NULL;
    pthread_mutex_lock(&append_lock);
    tw_status status =
        tw_catalogue_describe(request->service->database, TW_DATASETS, request->name, &earlier, error);
    if (status == TW_NOT_FOUND)
        tw_error_context(error, "rows can only be appended to a dataset that PUT has made");
    if (status == TW_OK)
        status = store(request, earlier, reply, error);
    pthread_mutex_unlock(&append_lock);
    return status;
}

static tw_status write_table(void *context, tw_error *error) {
    const transfer *t = context;
    tw_table table;
    TW_TRY(tw_table_load(t->request->service->database, tw_get_text(t->description, "hash"), tw_json_arena(),
                         &table, error));
    for (size_t row = 0; row <= table.rows; row++) {
        for (size_t column = 0; column < table.columns; column++) {
            tw_csv_text(row == 0 ? table.names[column] : tw_cell_text(&table, row - 1, column), t->out);
            tw_bytes_text(t->out, column + 1 < table.columns ? "," : "\n");
        }
    }
    return t->out->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

tw_status tw_get_dataset(tw_request *request, tw_reply *reply, tw_error *error) {
    transfer t = {.request = request, .out = &reply->body};
    TW_TRY(
        tw_catalogue_describe(request->service->database, TW_DATASETS, request->name, &t.description, error));
    TW_SET_HEADER(reply, revision, tw_get_text(t.description, "hash"));
    if (!request->csv)
        return tw_reply_with(reply, 200, t.description, NULL, error);
    reply->status = 200;
    TW_SET_HEADER(reply, content_type, TW_CSV_TYPE);
    return tw_errand(request->service->pool, tw_json_arena(), write_table, &t, error);
}

tw_status tw_delete_dataset(tw_request *request, tw_reply *reply, tw_error *error) {
    reply->status = 204;
    return tw_catalogue_delete(request->service->database, TW_DATASETS, request->name, request->conditions,
                               error);
}

tw_status tw_list_datasets(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_page page = tw_page_start(request, "datasets");
    TW_TRY(tw_catalogue_list(request->service->database, TW_DATASETS, page.offset, page.limit, page.entries,
                             &page.total, error));
    return tw_page_reply(request, &page, reply, error);
}
