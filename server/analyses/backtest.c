/* The backtest route: a model beside its own record, the years that a refit has not seen, or another record.
 */
#include <string.h>

#include "server/analyses/other_record.h"
#include "server/model/build.h"
#include "server/model/registry.h"
#include "server/records/losses.h"

enum {
    LEAST_YEARS_TO_FIT = 2
};

static tw_status hold_out(const tw_inputs *inputs, size_t years, tw_backtest_task *task, tw_error *error) {
    tw_built_model *refitted = TW_COPY(inputs->arena, task->model, 1);
    tw_period *held = TW_COPY(inputs->arena, task->period, 1);
    TW_CHECK_MEMORY(inputs->arena, error);
    if (years + LEAST_YEARS_TO_FIT > tw_whole_years(held))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'holdout' is %zu, but the record has %zu whole years, and the refit needs %d", years,
                       tw_whole_years(held), LEAST_YEARS_TO_FIT);
    while (tw_whole_years(held) > years) {
        refitted->variant.last_year = held->first_year++;
        held->cover++;
        held->years--;
    }
    const tw_runner runner = tw_runner_part(inputs->runner, 0, 0.7);
    if (tw_model_refit(refitted, NULL, &runner, error) != TW_OK)
        return tw_error_context(error, "in the refit up to %d", refitted->variant.last_year);
    task->model = refitted;
    task->record = refitted->record;
    task->period = held;
    return TW_OK;
}

static tw_status backtest(const tw_inputs *inputs, tw_backtest_task task, const cJSON *request,
                          cJSON *document, tw_error *error) {
    const tw_built_model *model = task.model;
    const bool other = tw_has_table(request);
    if (other ? tw_get(request, "holdout") != NULL : tw_record_field(request) || tw_get(request, "columns"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "give another record ('dataset' or 'rows', with the fields that say how to read it), "
                       "or 'holdout', or neither");
    if (!other && !model->record)
        return TW_FAIL(
            error, TW_INVALID, "no_record",
            "'%s' was not fitted to dated losses; POST a record to set it beside, as 'dataset' or 'rows'",
            model->name);
    tw_put_text(document, "model", model->name);
    tw_put_text(document, "version", model->version);
    tw_put_copy(document, "unit", tw_get(model->specification, "unit"));
    tw_put_copy(document, "seed", tw_get(request, "seed"));
    task.warn_of_all = tw_get(request, "region") != NULL;
    task.record = model->record;
    task.period = model->record ? &model->record->period : NULL;
    if (other)
        TW_TRY(tw_read_other_record(inputs, request, &task, error));
    if (tw_get(request, "holdout"))
        TW_TRY(hold_out(inputs, (size_t)tw_get_number(request, "holdout"), &task, error));
    tw_put_record(document, task.record);
    const tw_runner runner = tw_runner_part(inputs->runner, task.model == model ? 0 : 0.7, 1);
    TW_TRY(tw_backtest_model(&task, &runner, document, inputs->warnings, error));
    for (size_t i = 0; i < model->warnings.count; i++) { /* but for the verdicts of another backtest */
        const tw_warning *told = &model->warnings.items[i];
        if (told->follows && strcmp(told->code, "contradicts_record") != 0 &&
            strcmp(told->code, "mean_mismatch") != 0)
            tw_warn(inputs->warnings, told->code, "%s", told->message);
    }
    return TW_OK;
}

tw_status tw_analyse_backtest(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                              tw_error *error) {
    (void)csv;

    tw_backtest_task task = {.cache = inputs->cache, .request = request};
    TW_TRY(tw_registry_acquire(inputs->models, tw_get_text(request, "model"), &task.model, error));
    const tw_status status = backtest(inputs, task, request, document, error);
    tw_registry_release(task.model);
    return status;
}
