/* The backtest route: a model beside its own record, the years that a refit has not seen, or another record.
 */
#include <string.h>

#include "server/risk/answer/backtest.h"

#include "server/analyses/analyses.h"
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

/* A name is that of a site of the model, or else of a region; in a column `region`, only that. */
static tw_status find_region(const tw_places *model, const char *name, bool may_be_site, size_t *region,
                             bool *is_site, tw_error *error) {
    const size_t site = may_be_site ? tw_names_find_any_case(&model->names, name) : TW_ABSENT;
    *is_site = site != TW_ABSENT;
    if (!*is_site && may_be_site && tw_names_find_any_case(&model->regions, name) == TW_ABSENT)
        return tw_places_find_site(model, name, region, error);
    if (!*is_site)
        return tw_places_find_region(model, name, region, error);
    if (model->sites[site].straddles || model->sites[site].region == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "ambiguous_region",
                       "site '%s' has no one region in the model; give the record's losses by 'region'",
                       name);
    *region = model->sites[site].region;
    return TW_OK;
}

static tw_status read_other_record(const tw_inputs *inputs, const cJSON *request, tw_backtest_task *task,
                                   tw_error *error) {
    static const char *const roles[] = {TW_LOSS_ROLES, NULL};
    const tw_places *model = &task->model->places;
    tw_source source;
    tw_places places;
    tw_record *record = NULL;
    TW_TRY(tw_source_open(inputs, request, "", roles, &source, error));
    TW_TRY(tw_places_start(&places, inputs->arena, error));
    TW_TRY(tw_losses_read(inputs, (tw_record_rules){.part = request}, "", &source, &places, &record,
                          &(tw_series){0}, error));
    if (!record)
        return TW_FAIL(error, TW_INVALID, "missing_column", "%s needs a 'date' or 'year' in every row",
                       source.label);
    const bool wide = tw_source_find(&source, "loss") == TW_ABSENT;
    const bool by_site = wide || tw_source_find(&source, "site") != TW_ABSENT;
    const bool by_region = !by_site && tw_source_find(&source, "region") != TW_ABSENT;
    size_t *site_region = TW_NEW(inputs->arena, size_t, places.names.count);
    bool *known = TW_NEW(inputs->arena, bool, model->regions.count);
    TW_CHECK_MEMORY(inputs->arena, error);
    bool sites_alone = by_site && !wide;
    for (size_t i = 0; (by_site || by_region) && i < places.names.count; i++) {
        bool is_site = false;
        TW_TRY(find_region(model, places.names.items[i], by_site, &site_region[i], &is_site, error));
        known[site_region[i]] = true;
        sites_alone &= is_site;
    }
    /* It speaks for the regions that it names, and those above them; in a long table of sites, for all. */
    for (size_t region = model->regions.count; region-- > 1;) {
        known[region] |= sites_alone;
        known[model->region_parent[region]] |= known[region];
    }
    known[0] = true;
    task->record = record;
    task->period = &record->period;
    task->site_region = site_region;
    task->known = known;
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
        TW_TRY(read_other_record(inputs, request, &task, error));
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
