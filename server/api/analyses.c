#include "server/analyses/analyses.h"

#include <string.h>

#include "server/api/api.h"

static const struct {
    const char *kind;
    tw_analysis *run;
    const char *table; /* the part of the reply that CSV gives */
} analyses[] = {
    {"dependence", tw_analyse_dependence, "pairs"},
    {"copula", tw_analyse_copula, "ranking"},
    {"clusters", tw_analyse_clusters, "clusters"},
    {"frequency", tw_analyse_frequency, "years"},
    {"tail", tw_analyse_tail, "fits"},
    {"index", tw_analyse_index, "values"},
    {"margin", tw_analyse_margin, "ranking"},
    {"variogram", tw_analyse_variogram, "bins"},
    {"predictions", tw_predict, "predictions"},
    {"backtest", tw_analyse_backtest, "results"},
    {"events", tw_analyse_events, "results"},
};

tw_status tw_post_analysis(tw_request *request, tw_reply *reply, tw_error *error) {
    return tw_submit_body(request, "analysis", request->name, reply, error);
}

/* An analysis of a model. Its version keeps a job from being shared across a refit. */
tw_status tw_analyse_model(tw_request *request, tw_reply *reply, tw_error *error) {
    request->json = request->json ? request->json : request->query;
    const tw_built_model *model = NULL;
    TW_TRY(tw_registry_acquire(&request->service->models, request->name, &model, error));
    tw_put_text(request->json, "model", request->name);
    tw_put_text(request->json, "version", model->version);
    tw_registry_release(model);

    return tw_submit_body(request, "analysis", request->route, reply, error);
}

tw_status tw_run_analysis(const tw_job *job, tw_reply *reply, tw_error *error) {
    const bool csv = tw_get_flag(job->task, "csv");
    for (size_t i = 0; i < TW_COUNT(analyses); i++) {
        if (strcmp(analyses[i].kind, job->record->subject) != 0)
            continue;
        cJSON *document = cJSON_CreateObject();
        TW_TRY(analyses[i].run(&job->inputs, tw_get(job->task, "body"), csv, document, error));
        tw_put_warnings(document, job->inputs.warnings);
        TW_TRY(tw_reply_with(reply, 200, document, csv ? analyses[i].table : NULL, error));
        if (tw_text_is(document, "type", "FeatureCollection"))
            TW_SET_HEADER(reply, content_type, "application/geo+json");
        return TW_OK;
    }
    return TW_FAIL(error, TW_FAILED, "unknown_job", "this release has no analysis '%s'",
                   job->record->subject);
}
