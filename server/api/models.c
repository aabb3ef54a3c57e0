#include "server/api/api.h"
#include "server/model/build.h"

tw_status tw_put_model(tw_request *request, tw_reply *reply, tw_error *error) {
    return tw_submit_body(request, "fit", request->name, reply, error);
}

tw_status tw_run_fit(const tw_job *job, tw_reply *reply, tw_error *error) {
    cJSON *description = NULL;
    const char *state = NULL;
    bool replaced = false;
    TW_TRY(tw_model_fit(&job->inputs, job->record->subject, tw_get(job->task, "body"), &description, &state,
                        error));
    TW_TRY(tw_reply_with(reply, 201, description, NULL, error));
    TW_TRY(tw_runner_check(job->inputs.runner, error));
    TW_TRY(
        tw_model_store(job->service->database, job->record->sequence, description, state, &replaced, error));
    tw_registry_forget(&job->service->models, job->record->subject);
    reply->status = replaced ? 200 : 201;
    return TW_OK;
}

tw_status tw_get_model(tw_request *request, tw_reply *reply, tw_error *error) {
    cJSON *description = NULL;
    bool stale = false;
    TW_TRY(tw_catalogue_describe(request->service->database, TW_MODELS, request->name, &description, error));
    TW_TRY(tw_model_is_stale(request->service->database, request->name, &stale, error));
    cJSON_ReplaceItemInObjectCaseSensitive(description, "stale", cJSON_CreateBool(stale));
    return tw_reply_with(reply, 200, description, NULL, error);
}

tw_status tw_delete_model(tw_request *request, tw_reply *reply, tw_error *error) {
    TW_TRY(tw_catalogue_delete(request->service->database, TW_MODELS, request->name, error));
    tw_registry_forget(&request->service->models, request->name);
    reply->status = 204;
    return TW_OK;
}

tw_status tw_list_models(tw_request *request, tw_reply *reply, tw_error *error) {
    tw_page page = tw_page_start(request, "models");
    TW_TRY(tw_catalogue_list(request->service->database, TW_MODELS, page.offset, page.limit, page.entries,
                             &page.total, error));
    return tw_page_reply(request, &page, reply, error);
}
