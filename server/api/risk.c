/* The risk and exceedance routes. What the cache can answer never enters the queue. */
#include <string.h>

#include "server/api/api.h"
#include "server/jobs/errand.h"
#include "server/risk/answer/answer.h"

typedef struct {
    tw_service *service;
    const tw_built_model *model;
    const cJSON *task;
    bool exceedance;
    const tw_runner *runner; /* NULL to ask only the cache */
    tw_reply *reply;
    const char *job; /* its id; NULL outside a job */
} question;

/* Leaves in each result its region, year and scenario, and one other member, which then gives the rows of the
 * CSV. */
static tw_status keep_table(cJSON *results, const char *table, tw_error *error) {
    for (cJSON *result = results->child, *next = NULL; result; result = next) {
        cJSON *kept = tw_get(result, table);
        next = result->next;
        kept = tw_get(kept, "levels") ? tw_get(kept, "levels") : kept;
        if (!kept || !kept->child) {
            cJSON_DetachItemViaPointer(results, result);
            continue;
        }
        cJSON *copy = cJSON_Duplicate(kept, true);
        for (cJSON *last = tw_get(result, "scenario"); last->next;)
            cJSON_DetachItemViaPointer(result, last->next);
        if (strcmp(table, "allocation") == 0) /* its rows have regions of their own */
            tw_put(result, "whole", cJSON_DetachItemViaPointer(result, tw_get(result, "region")));
        tw_put(result, table, copy);
    }
    return results->child
               ? TW_OK
               : TW_FAIL(error, TW_INVALID, "invalid_field", "this answer has no table '%s'", table);
}

static void report(const void *context, const char *estimate) {
    const question *q = context;
    tw_jobs_report(q->service->jobs, q->job, estimate);
}

static tw_status answer(void *context, tw_error *error) {
    static const char *const forms[] = {"ord_ept", "ord_alt", "ord_summary"};
    const question *q = context;
    tw_question asked = {&q->service->cache,       q->model,
                         tw_get(q->task, "query"), q->exceedance ? TW_EXCEEDANCE_FORM : TW_RISK_FORM,
                         q->service->broker,       {q->job ? report : NULL, q}};
    for (size_t i = 0; i < TW_COUNT(forms); i++)
        asked.form = tw_text_is(asked.request, "format", forms[i])
                         ? (enum tw_answer_form)(TW_ORD_EPT_FORM + i)
                         : asked.form;
    const char *table = tw_get_text(asked.request, "table");
    if (table && !tw_get_flag(q->task, "csv"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields", "'table' chooses the rows of format=csv");
    cJSON *document = NULL;
    bool simulated = false;
    TW_TRY(tw_risk_answer(&asked, q->runner, &document, &simulated, error));
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (!document)
        return TW_OK;
    if (table)
        TW_TRY(keep_table(tw_get(document, "results"), table, error));
    q->reply->cache_status = simulated ? TW_CACHE_MISS : TW_CACHE_HIT;
    return tw_reply_with(q->reply, 200, document,
                         tw_get_flag(q->task, "csv") || asked.form > TW_EXCEEDANCE_FORM ? "results" : NULL,
                         error);
}

static tw_status ask(const tw_request *request, const char *kind, tw_reply *reply, tw_error *error) {
    tw_service *service = request->service;
    cJSON *task = cJSON_CreateObject();
    question q = {
        .service = service, .task = task, .exceedance = strcmp(kind, "exceedance") == 0, .reply = reply};
    TW_TRY(tw_registry_acquire(&service->models, request->name, &q.model, error));
    tw_put(task, "query", request->json ? request->json : request->query);
    tw_put_flag(task, "csv", request->csv);
    tw_put_text(task, "version", q.model->version); /* so that no job is shared across a refit */
    const tw_status status = tw_json_arena()->failed
                                 ? TW_OUT_OF_MEMORY(error)
                                 : tw_errand(service->pool, tw_json_arena(), answer, &q, error);
    tw_registry_release(q.model);
    return status != TW_OK || reply->status != 0
               ? status
               : tw_submit(request, kind, request->name, task, reply, error);
}

tw_status tw_get_risk(tw_request *request, tw_reply *reply, tw_error *error) {
    return ask(request, "risk", reply, error);
}

tw_status tw_get_exceedance(tw_request *request, tw_reply *reply, tw_error *error) {
    return ask(request, "exceedance", reply, error);
}

tw_status tw_run_risk(const tw_job *job, tw_reply *reply, tw_error *error) {
    question q = {job->service,       NULL,  job->task,      strcmp(job->record->kind, "exceedance") == 0,
                  job->inputs.runner, reply, job->record->id};
    TW_TRY(tw_registry_acquire(&job->service->models, job->record->subject, &q.model, error));
    const tw_status status = answer(&q, error);
    tw_registry_release(q.model);
    return status;
}
