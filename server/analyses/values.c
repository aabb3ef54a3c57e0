/* The one series that the tail and margin analyses take: a column of a table, or a model's simulated losses.
 */
#include <string.h>

#include "core/risk/sampler.h"
#include "server/analyses/periods.h"
#include "server/model/registry.h"
#include "server/risk/plan/caveats.h"
#include "server/risk/plan/plan.h"

typedef struct {
    tw_sampler *samplers;
    double *values;
    const tw_runner *runner;
} drawing;

static tw_status draw_block(void *context, size_t block, size_t worker, tw_error *error) {
    const drawing *d = context;
    TW_TRY(tw_sample_unless_stopped(&d->samplers[worker], block, d->runner, error));
    memcpy(d->values + block * TW_BLOCK, d->samplers[worker].values[0], TW_BLOCK * sizeof(double));
    return TW_OK;
}

static tw_status simulate(const tw_inputs *inputs, const tw_built_model *model, const cJSON *request,
                          tw_values *values, cJSON *document, tw_error *error) {
    cJSON *wanted = cJSON_Duplicate(request, true);
    if (!tw_get(wanted, "region"))
        tw_put_text(wanted, "region", "total");
    tw_query query;
    TW_CHECK_MEMORY(inputs->arena, error);
    TW_TRY(tw_query_select(model, wanted, &query, error));
    if (query.run.cell_count != 1)
        return TW_FAIL(error, TW_INVALID, "too_many_results",
                       "this takes one loss, not %zu; choose it by 'region', 'year' and 'scenario'",
                       query.run.cell_count);
    TW_TRY(tw_plan_query(&query, error));
    const size_t samples = tw_get(request, "samples") ? (size_t)tw_get_number(request, "samples") : 100000;
    const size_t blocks = (samples + TW_BLOCK - 1) / TW_BLOCK;
    drawing d = {TW_NEW(inputs->arena, tw_sampler, inputs->runner->workers),
                 TW_NEW(inputs->arena, double, blocks *TW_BLOCK), inputs->runner};
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t worker = 0; worker < inputs->runner->workers; worker++)
        TW_TRY(tw_sampler_create(&query.run, inputs->arena, &d.samplers[worker], error));
    const tw_runner runner = tw_runner_part(inputs->runner, 0, 0.5);
    *values = (tw_values){samples, d.values, .unit = query.run.basis == TW_EVENT ? "events" : "years"};
    tw_put_text(document, "model", model->name);
    tw_put_text(document, "version", model->version);
    tw_put_cell(document, &query, 0);
    tw_repeat_warnings(&model->warnings, inputs->warnings);
    tw_warn_of_plans(model, &query.run, inputs->warnings);
    if (query.run.basis == TW_EVENT && model->core.source->share_seen < 1)
        tw_warn(inputs->warnings, "events_without_loss",
                "these events include those that cost nothing, so a return period here is one of the "
                "record's events over %.3g",
                model->core.source->share_seen);
    return tw_parallel(&runner, blocks, draw_block, &d, error);
}

tw_status tw_analysis_values(const tw_inputs *inputs, const cJSON *request, tw_values *values,
                             cJSON *document, tw_error *error) {
    static const char *const of_a_model[] = {"region", "year", "scenario", "samples"};
    const char *name = tw_get_text(request, "model");
    if (name && (tw_has_table(request) || tw_get(request, "column") || tw_get(request, "block_maxima") ||
                 tw_get(request, "year_starts")))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "give either a 'model', or a table with its 'column' and 'block_maxima'");
    if (name) {
        const tw_built_model *model = NULL;
        TW_TRY(tw_registry_acquire(inputs->models, name, &model, error));
        const tw_status status = simulate(inputs, model, request, values, document, error);
        tw_registry_release(model);
        return status;
    }
    for (size_t i = 0; i < TW_COUNT(of_a_model); i++)
        if (tw_get(request, of_a_model[i]))
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "'%s' is for a 'model', and there is none", of_a_model[i]);
    tw_names column = {0};
    tw_series series;
    if (tw_get(request, "column"))
        tw_names_add(&column, tw_get_text(request, "column"), inputs->arena);
    TW_TRY(tw_observations_read(inputs, request, "",
                                (tw_series_wanted){.sites = column.count > 0 ? &column : NULL,
                                                   .dates_repeat = true,
                                                   .own_dates = true,
                                                   .dates_if_any = tw_get(request, "return_periods") != NULL},
                                &series, error));
    if (series.values.columns > 1)
        return TW_FAIL(error, TW_INVALID, "too_many_series",
                       "the table has %zu series; name one in 'column'; %s", series.values.columns,
                       tw_suggest(series.names, series.values.columns, "", inputs->arena));
    *values = tw_complete_values(&series, inputs->arena);
    TW_CHECK_MEMORY(inputs->arena, error);
    if (values->missing > 0)
        tw_warn(inputs->warnings, "missing_values", "%zu missing values were left out", values->missing);
    tw_put_text(document, "column", series.names[0]);
    return TW_OK;
}
