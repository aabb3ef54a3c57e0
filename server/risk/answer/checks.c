#include "server/risk/answer/checks.h"

#include <math.h>

#include "server/model/build.h"
#include "server/risk/answer/backtest.h"

static const double tested_level = 0.995;
static const double notable = 1.25;
static const tw_interval usual_samples = {2000, 200000};

static const struct {
    const char *change, *words;
    tw_variant variant;
} changes[] = {
    {"lower_threshold", "twice as many losses in the tail", {.new_tail = true, .stretch = 2}},
    {"higher_threshold", "half as many losses in the tail", {.new_tail = true, .stretch = 0.5}},
    {"other_estimator", "the other 'tail_estimator'", {.new_tail = true, .other_estimator = true}},
    {"double_cap", "twice the 'cap'", {.cap_factor = 2}},
};

/* In the record's last year. With *samples 0, it chooses their number. */
static tw_status var_of(const tw_built_model *model, const cJSON *request, const tw_runner *runner,
                        uint64_t *samples, double *var, tw_error *error) {
    const tw_period *period = &model->record->period;
    tw_case last = {model->trend_years.count > 0 ? (double)tw_year_of(period, period->to) : NAN, NULL};
    double level = tested_level;
    tw_query query;
    TW_TRY(tw_query_cases(model, request, (tw_horizon){1, &last}, true, &query, error));
    query.level_count = 1;
    query.levels = &level;
    query.samples = *samples = *samples > 0 ? *samples : tw_affordable_years(&query.run, 0.3, usual_samples);
    tw_evaluation evaluation = {.query = &query, .runner = runner, .share = 1};
    TW_TRY(tw_evaluate(&evaluation, error));
    *var = evaluation.cells[0].tails[0].var.value;
    return TW_OK;
}

/* Losses too large to add up have an infinite VaR. */
static tw_status var_after(tw_built_model model, tw_variant variant, const cJSON *request,
                           const tw_runner *runner, uint64_t samples, double *var, tw_error *error) {
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    model.variant = variant;
    *var = INFINITY;
    tw_status status = tw_model_rebuild(&model, error);
    status = status == TW_OK ? var_of(&model, request, runner, &samples, var, error) : status;
    tw_json_use(previous);
    tw_arena_free(&arena);
    return status == TW_INVALID ? TW_OK : status;
}

static tw_status vary_tail(const tw_built_model *model, const cJSON *request, const tw_runner *runner,
                           cJSON *fit, tw_warnings *warnings, tw_error *error) {
    const cJSON *events = tw_get(model->specification, "events");
    const cJSON *part = events ? events : tw_get(model->specification, "severity");
    if (!tw_text_is(part, "type", "record") && !tw_text_is(part, "family", "spliced") &&
        !tw_text_is(part, "errors", "spliced"))
        return TW_OK;
    const bool capped = tw_get(part, "cap") || cJSON_GetArraySize(tw_get(part, "caps")) > 0;
    const size_t count = TW_COUNT(changes) - !capped;
    uint64_t samples = 0;
    double own = 0;
    tw_runner step = tw_runner_part(runner, 0, 1 / (double)(count + 1));
    TW_TRY(var_of(model, request, &step, &samples, &own, error));
    cJSON *report = tw_put_object(fit, "tail_sensitivity");
    tw_put_number(report, "level", tested_level);
    tw_put_number(report, "samples", (double)samples);
    tw_put_number(report, "var", own);
    cJSON *list = tw_put_array(report, "changes");
    tw_listing decisive = {0};
    for (size_t i = 0; i < count; i++) {
        double var = 0;
        step = tw_runner_part(runner, (double)(i + 1) / (double)(count + 1),
                              (double)(i + 2) / (double)(count + 1));
        TW_TRY(var_after(*model, changes[i].variant, request, &step, samples, &var, error));
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "change", changes[i].change);
        tw_put_number(entry, "var", var);
        tw_put_number(entry, "ratio", var / own);
        if (fabs(log(var / own)) > log(notable))
            tw_listing_add(&decisive, "%.3g with %s", var / own, changes[i].words);
    }
    if (decisive.count > 0)
        tw_warn_always(warnings, "tail_sensitive",
                       "the record does not settle the 99.5%% VaR of the total, which is multiplied by: %s",
                       tw_listing_text(&decisive));
    return TW_OK;
}

static tw_status run_checks(const tw_built_model *model, const tw_runner *runner, cJSON *fit,
                            tw_warnings *warnings, tw_error *error) {
    cJSON *request = cJSON_CreateObject();
    cJSON *found = cJSON_CreateObject();
    tw_put_text(request, "region", "total");
    tw_put_number(request, "seed", 1);
    const tw_runner parts[] = {tw_runner_part(runner, 0, 0.3), tw_runner_part(runner, 0.3, 1)};
    const tw_backtest_task task = {
        .model = model, .request = request, .record = model->record, .period = &model->record->period};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (tw_whole_years(task.period) > 0)
        TW_TRY(tw_backtest_model(&task, &parts[0], found, warnings, error));
    else
        tw_warn(warnings, "not_backtested",
                "the record covers no whole year, so the model could not be set beside one");
    if (tw_first(tw_get(found, "results")))
        tw_put_copy(tw_put_copy(fit, "backtest", tw_first(tw_get(found, "results"))), "samples",
                    tw_get(found, "samples"));
    return vary_tail(model, request, &parts[1], fit, warnings, error);
}

tw_status tw_check_fit(const tw_inputs *inputs, cJSON *description, const char **state, tw_error *error) {
    cJSON *fit = tw_get(description, "fit");
    if (!tw_get(fit, "record"))
        return TW_OK;
    tw_built_model model = {.description = description, .state = *state, .database = inputs->database};
    tw_warnings found = {.arena = inputs->arena};
    TW_TRY(tw_model_rebuild(&model, error));
    const tw_status status = run_checks(&model, inputs->runner, fit, &found, error);
    if (status == TW_INVALID)
        tw_warn_always(&found, "not_backtested", "the model could not be set beside its record: %s",
                       error->message);
    else
        TW_TRY(status);
    return tw_model_add_warnings(&found, description, state, error);
}
