#include "server/risk/answer/alternatives.h"

#include <math.h>
#include <string.h>

#include "core/base/version.h"
#include "server/model/alternative.h"
#include "server/process/log.h"

static tw_hash key_of(const tw_built_model *model, const cJSON *dependence) {
    const char *text = tw_arena_format(tw_json_arena(), "dependence %s %s %s %s", model->fingerprint.text,
                                       TW_VERSION, tw_simd_arithmetic(), tw_json_print(dependence));
    return tw_hash_of(text, strlen(text));
}

/* A damaged entry counts as a miss. */
static tw_status look_up(tw_cache *cache, const tw_hash *key, cJSON **fitted, tw_error *error) {
    tw_bytes kept = {0};
    if (cache)
        TW_TRY(tw_cache_find(cache, key, tw_json_arena(), &kept, error));
    if (!kept.data ||
        tw_json_parse((tw_text){(const char *)kept.data, kept.length}, fitted, error) != TW_OK ||
        !tw_get(*fitted, "summary"))
        *fitted = NULL;
    return TW_OK;
}

static tw_status find_fit(tw_evaluation *evaluation, const cJSON *dependence, cJSON **fitted,
                          tw_error *error) {
    const tw_built_model *model = evaluation->query->model;
    const tw_hash key = key_of(model, dependence);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(look_up(evaluation->cache, &key, fitted, error));
    if (*fitted || !evaluation->runner)
        return TW_OK;
    const tw_runner runner = tw_runner_part(evaluation->runner, evaluation->done, evaluation->done);
    const char *text = NULL;
    TW_TRY(tw_fit_alternative(model, dependence, &runner, &text, error));
    evaluation->simulated = true;
    const tw_bytes bytes = {.data = (void *)text, .length = strlen(text)};
    const tw_cache_entry entry = {key, model->version, "total", &(tw_case){NAN, NULL}, &bytes};
    tw_error trouble;
    if (evaluation->cache && tw_cache_store(evaluation->cache, &entry, 1, &trouble) != TW_OK)
        tw_log("warning", "cache", "a fit was not cached: %s", trouble.message);
    return tw_json_load(text, fitted, error);
}

tw_status tw_fit_comparisons(tw_evaluation *evaluation, const cJSON **request, tw_error *error) {
    *request = cJSON_Duplicate(evaluation->query->request, true);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    const cJSON *list = tw_get(*request, "compare");
    size_t place = 1;
    for (const cJSON *item = tw_first(list); item && evaluation->complete;
         item = tw_next(list, item), place++) {
        const cJSON *dependence = tw_get(item, "dependence");
        if (!dependence)
            continue;
        const char *label = tw_arena_format(tw_json_arena(), "comparison %zu, with \"%s\"", place,
                                            tw_get_text(dependence, "type"));
        cJSON *fitted = NULL;
        const tw_status status = find_fit(evaluation, dependence, &fitted, error);
        if (status != TW_OK)
            return status == TW_INVALID ? tw_error_context(error, "%s", label) : status;
        evaluation->complete = fitted != NULL;
        for (const cJSON *told = tw_first(tw_get(fitted, "warnings")); told; told = told->next)
            tw_warn(&evaluation->warnings, tw_get_text(told, "code"), "%s: %s", label,
                    tw_get_text(told, "message"));
        tw_put_copy((cJSON *)item, "fitted", fitted);
    }
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return TW_OK;
}
