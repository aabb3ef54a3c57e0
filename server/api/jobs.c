/* Submitting and running jobs, and the routes that follow them. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "core/risk/pairing.h"
#include "server/api/api.h"
#include "server/jobs/estimate.h"

static const struct {
    const char *name;
    tw_job_kind *run;
} kinds[] = {
    {"fit", tw_run_fit}, {"risk", tw_run_risk}, {"exceedance", tw_run_risk}, {"analysis", tw_run_analysis}};

tw_status tw_run_job(void *context, const tw_job_record *record, const tw_runner *runner, tw_reply *reply,
                     tw_error *error) {
    tw_service *service = context;
    cJSON *task = NULL;
    TW_TRY(tw_json_load(record->request, &task, error));
    tw_warnings warnings = {.arena = tw_json_arena()};
    const tw_job job = {service,
                        record,
                        task,
                        {service->database, tw_get(task, "datasets"), runner, tw_json_arena(), &warnings,
                         .models = &service->models, .cache = &service->cache}};
    for (size_t i = 0; i < TW_COUNT(kinds); i++)
        if (strcmp(kinds[i].name, record->kind) == 0)
            return kinds[i].run(&job, reply, error);
    return TW_FAIL(error, TW_FAILED, "unknown_job", "this release cannot run a job of kind '%s'",
                   record->kind);
}

/* Adds what only the running service knows. */
static void add_progress(tw_service *service, cJSON *description) {
    const char *id = tw_get_text(description, "id");
    double progress = 0;
    const char *text = NULL;
    if (tw_text_is(description, "state", "queued") && tw_jobs_running(service->jobs, id, &progress, &text))
        cJSON_ReplaceItemInObjectCaseSensitive(description, "state", cJSON_CreateString("running"));
    tw_put_number(description, "progress", tw_text_is(description, "state", "done") ? 1 : progress);
    cJSON *estimate = NULL;
    tw_error no_memory; /* which the arena keeps */
    if (text && tw_json_load(text, &estimate, &no_memory) == TW_OK)
        tw_put(description, "estimate", estimate);
    tw_put_text(description, "result", tw_arena_format(tw_json_arena(), "/v1/jobs/%s/result", id));
}

static tw_status reply_with_job(tw_service *service, const char *id, unsigned status, tw_reply *reply,
                                tw_error *error) {
    cJSON *description = NULL;
    TW_TRY(tw_job_record_describe(service->database, id, &description, error));
    add_progress(service, description);
    if (status == 202)
        snprintf(reply->location, sizeof reply->location, "/v1/jobs/%s", id);
    return tw_reply_with(reply, status, description, NULL, error);
}

/* A model that is not there is left for the job to report. A model's warnings are in the arena of all of it.
 */
static tw_status measure_model(tw_service *service, const char *name, tw_model_size *size, tw_error *error) {
    const tw_built_model *model = NULL;
    const tw_status status = name ? tw_registry_acquire(&service->models, name, &model, error) : TW_NOT_FOUND;
    if (status != TW_OK)
        return status == TW_NOT_FOUND ? TW_OK : status;
    *size = (tw_model_size){.bytes = model->warnings.arena->bytes,
                            .sites = model->places.names.count,
                            .blocks = model->core.source->inputs + model->core.source->scratch_blocks};
    if (tw_is_joined(model->core.source)) /* the orders, and two sides to sort */
        size->pairing =
            TW_COHORT * 4 * sizeof(tw_keyed) +
            (size_t)fmin(TW_MOST_PAIRING, (double)(TW_COHORT * sizeof(uint32_t) * model->horizon.count *
                                                   tw_strand_count(model->core.source)));
    tw_registry_release(model);
    return TW_OK;
}

tw_status tw_submit(const tw_request *request, const char *kind, const char *subject, cJSON *task,
                    tw_reply *reply, tw_error *error) {
    tw_job_record record = {
        .kind = kind, .subject = subject, .request = tw_json_print(task), .reader = request->reader};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    tw_model_size model = {0};
    TW_TRY(measure_model(request->service,
                         tw_get(task, "version") ? subject : tw_get_text(tw_get(task, "body"), "model"),
                         &model, error));
    TW_TRY(tw_estimate_memory(request->service->database, task, model,
                              (size_t)request->service->config->threads, &record, error));
    tw_hash id;
    TW_TRY(tw_jobs_submit(request->service->jobs, &record, request->wait, &id, reply, error));
    return reply->status != 0 ? TW_OK : reply_with_job(request->service, id.text, 202, reply, error);
}

tw_status tw_submit_body(const tw_request *request, const char *kind, const char *subject, tw_reply *reply,
                         tw_error *error) {
    cJSON *task = cJSON_CreateObject();
    tw_put(task, "body", request->json);
    tw_put_flag(task, "csv", request->csv);
    if (request->conditions.match)
        tw_put_text(task, "if_match", request->conditions.match);
    if (request->conditions.none_match)
        tw_put_text(task, "if_none_match", request->conditions.none_match);
    TW_TRY(
        tw_pin_datasets(request->service->database, request->json, tw_put_object(task, "datasets"), error));
    return tw_submit(request, kind, subject, task, reply, error);
}

tw_status tw_get_job(tw_request *request, tw_reply *reply, tw_error *error) {
    return reply_with_job(request->service, request->name, 200, reply, error);
}

tw_status tw_get_job_result(tw_request *request, tw_reply *reply, tw_error *error) {
    TW_TRY(tw_job_record_result(request->service->database, request->name, reply, error));
    reply->status = reply->status == 201 ? 200 : reply->status; /* reading creates nothing */
    return reply->status != 0 ? TW_OK : reply_with_job(request->service, request->name, 202, reply, error);
}

tw_status tw_delete_job(tw_request *request, tw_reply *reply, tw_error *error) {
    if (tw_jobs_cancel(request->service->jobs, request->name, request->reader))
        return tw_get_job(request, reply, error);
    tw_refuse(reply, 403, "read_only_key", "a read key may cancel only the jobs that no other key asked for");
    return TW_OK;
}

tw_status tw_list_jobs(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_page page = tw_page_start(request, "jobs");
    TW_TRY(tw_job_records_list(request->service->database, page.offset, page.limit, page.entries, &page.total,
                               error));
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (cJSON *entry = page.entries->child; entry; entry = entry->next)
        add_progress(request->service, entry);
    return tw_page_reply(request, &page, reply, error);
}
