
#include "core/base/version.h"
#include "server/api/api.h"
#include "server/model/build.h"
#include "server/model/cases.h"
#include "server/risk/answer/checks.h"

tw_status tw_put_model(tw_request *request, tw_reply *reply, tw_error *error) {
    TW_TRY(tw_check_conditions(request->service->database, TW_MODELS, request->name, request->conditions,
                               error));
    return tw_submit_body(request, "fit", request->name, reply, error);
}

tw_status tw_run_fit(const tw_job *job, tw_reply *reply, tw_error *error) {
    cJSON *description = NULL;
    const char *state = NULL;
    bool replaced = false;
    const tw_runner parts[] = {tw_runner_part(job->inputs.runner, 0, 0.8),
                               tw_runner_part(job->inputs.runner, 0.8, 1)};
    tw_inputs inputs = job->inputs;
    inputs.runner = &parts[0];
    TW_TRY(
        tw_model_fit(&inputs, job->record->subject, tw_get(job->task, "body"), &description, &state, error));
    inputs.runner = &parts[1];
    TW_TRY(tw_check_fit(&inputs, description, &state, error));
    TW_TRY(tw_reply_with(reply, 201, description, NULL, error));
    TW_TRY(tw_runner_check(job->inputs.runner, error));
    const tw_conditions conditions = {tw_get_text(job->task, "if_match"),
                                      tw_get_text(job->task, "if_none_match")};
    TW_TRY(tw_model_store(job->service->database, job->record->sequence, description, state, conditions,
                          &replaced, error));
    tw_registry_forget(&job->service->models, job->record->subject);
    reply->status = replaced ? 200 : 201;
    return TW_OK;
}

/* What this release knows of a model that an earlier one fitted: its warnings, and the cases it serves. */
static tw_status bring_up_to_date(const tw_request *request, cJSON *description, tw_error *error) {
    const tw_built_model *model = NULL;
    TW_TRY(tw_registry_acquire(&request->service->models, request->name, &model, error));
    cJSON *list = tw_get(description, "warnings");
    for (size_t i = 0; i < model->warnings.count; i++) {
        const cJSON *told = tw_first(list);
        while (told && !tw_text_is(told, "code", model->warnings.items[i].code))
            told = told->next;
        if (!told && model->warnings.items[i].follows)
            tw_put_warning(list, &model->warnings.items[i]);
    }
    cJSON *served = cJSON_CreateObject();
    tw_describe_cases(&model->horizon, served);
    for (const cJSON *item = served ? served->child : NULL; item; item = item->next)
        cJSON_ReplaceItemInObjectCaseSensitive(description, item->string, cJSON_Duplicate(item, true));
    tw_registry_release(model);
    return TW_OK;
}

tw_status tw_get_model(tw_request *request, tw_reply *reply, tw_error *error) {
    cJSON *description = NULL;
    bool stale = false;
    TW_TRY(tw_catalogue_describe(request->service->database, TW_MODELS, request->name, &description, error));
    TW_TRY(tw_model_is_stale(request->service->database, request->name, &stale, error));
    cJSON_ReplaceItemInObjectCaseSensitive(description, "stale", cJSON_CreateBool(stale));
    if (!tw_text_is(description, "engine", TW_VERSION))
        TW_TRY(bring_up_to_date(request, description, error));
    TW_SET_HEADER(reply, revision, tw_get_text(description, "version"));
    return tw_reply_with(reply, 200, description, NULL, error);
}

tw_status tw_delete_model(tw_request *request, tw_reply *reply, tw_error *error) {
    TW_TRY(tw_catalogue_delete(request->service->database, TW_MODELS, request->name, request->conditions,
                               error));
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
