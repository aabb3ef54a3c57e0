#include <stdio.h>

#include "server/api/api.h"
#include "server/formats/table/csv_write.h"
#include "server/formats/upload.h"
#include "server/jobs/errand.h"

typedef struct {
    const tw_request *request;
    cJSON *description;
    tw_bytes *out;
} transfer;

static tw_status read_upload(void *context, tw_error *error) {
    transfer *t = context;
    tw_warnings warnings = {.arena = tw_json_arena()};
    tw_table table;
    TW_TRY(tw_upload_read_within((size_t)t->request->service->config->body_mb << 20, t->request->body,
                                 t->request->query, &table, &warnings, error));
    tw_table_encode(&table, t->out);
    if (t->out->failed)
        return TW_OUT_OF_MEMORY(error);
    t->description = cJSON_CreateObject();
    tw_put_text(t->description, "name", t->request->name);
    tw_put_text(t->description, "hash", tw_hash_of(t->out->data, t->out->length).text);
    tw_table_describe(&table, t->description);
    tw_put_warnings(t->description, &warnings);
    return TW_OK;
}

/* The reply is made first, so that nothing can fail once the table is stored. */
tw_status tw_put_dataset(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_bytes cells = {0};
    transfer t = {.request = request, .out = &cells};
    bool replaced = false;
    tw_status status = tw_errand(request->service->pool, tw_json_arena(), read_upload, &t, error);
    if (status == TW_OK)
        status = tw_reply_with(reply, 201, t.description, NULL, error);
    if (status == TW_OK)
        status = tw_dataset_store(request->service->database, t.description, &cells, &replaced, error);
    tw_bytes_free(&cells);
    reply->status = replaced ? 200 : 201;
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
    if (!request->csv)
        return tw_reply_with(reply, 200, t.description, NULL, error);
    reply->status = 200;
    TW_SET_HEADER(reply, content_type, TW_CSV_TYPE);
    return tw_errand(request->service->pool, tw_json_arena(), write_table, &t, error);
}

tw_status tw_delete_dataset(tw_request *request, tw_reply *reply, tw_error *error) {
    reply->status = 204;
    return tw_catalogue_delete(request->service->database, TW_DATASETS, request->name, error);
}

tw_status tw_list_datasets(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_page page = tw_page_start(request, "datasets");
    TW_TRY(tw_catalogue_list(request->service->database, TW_DATASETS, page.offset, page.limit, page.entries,
                             &page.total, error));
    return tw_page_reply(request, &page, reply, error);
}
