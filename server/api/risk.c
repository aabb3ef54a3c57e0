/* The risk and exceedance routes. What the cache can answer never enters the queue. */
#include <string.h>

#include "server/api/api.h"
#include "server/jobs/errand.h"
#include "server/risk/answer.h"

typedef struct {
    tw_service *service;
    const tw_built_model *model;
    const cJSON *task;
    bool exceedance;
    const tw_runner *runner; /* NULL to ask only the cache */
    tw_reply *reply;
} question;

static tw_status answer(void *context, tw_error *error) {
    const question *q = context;
    cJSON *document = NULL;
    bool simulated = false;
    TW_TRY(tw_risk_answer(&q->service->cache, q->model, tw_get(q->task, "query"), q->exceedance, q->runner,
                          &document, &simulated, error));
    if (!document)
        return TW_OK;
    q->reply->cache_status = simulated ? TW_CACHE_MISS : TW_CACHE_HIT;
    return tw_reply_with(q->reply, 200, document, tw_get_flag(q->task, "csv") ? "results" : NULL, error);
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
    question q = {job->service,       NULL, job->task, strcmp(job->record->kind, "exceedance") == 0,
                  job->inputs.runner, reply};
    TW_TRY(tw_registry_acquire(&job->service->models, job->record->subject, &q.model, error));
    const tw_status status = answer(&q, error);
    tw_registry_release(q.model);
    return status;
}
