/* How much a figure owes to the shortness of the record: the model is fitted anew to resampled records.
 *
 * Every refit is simulated from the same random numbers, and so is the model itself. The percentiles of the
 * differences then hold little Monte Carlo noise, and are laid about the answer's own figure. */
#include <gsl/gsl_statistics_double.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "server/log.h"
#include "server/risk/extras.h"

typedef struct {
    tw_evaluation *evaluation;
    size_t replicates, failed, unchanged;
    uint64_t samples;
    size_t count;   /* of figures: for each cell its mean, and then VaR and ES at each level */
    double *values; /* `count` for the model, and then for each refit */
    tw_error first_failure;
} study;

static tw_status figures_of(const study *s, const tw_built_model *model, const tw_runner *runner,
                            double *values, tw_error *error) {
    const tw_query *original = s->evaluation->query;
    tw_query query;
    TW_TRY(tw_query_select(model, original->request, &query, error));
    if (query.run.cell_count != original->run.cell_count)
        return TW_FAIL(error, TW_INVALID, "too_few_rows", "a refit lacks some of the model's years");
    query.level_count = original->level_count;
    query.levels = original->levels;
    query.samples = s->samples;
    query.importance = original->importance;
    TW_TRY(tw_run_plan(&query.run, tw_json_arena(), error));
    tw_evaluation evaluation = {NULL, &query, runner, .share = 1};
    TW_TRY(tw_evaluate(&evaluation, error));
    for (const tw_figures *figures = evaluation.cells; figures < evaluation.cells + query.run.cell_count;
         figures++) {
        *values++ = figures->has_mean ? figures->mean.value : INFINITY;
        for (size_t i = 0; i < query.level_count; i++) {
            *values++ = figures->tails[i].var.value;
            *values++ = figures->has_mean ? figures->tails[i].es.value : INFINITY;
        }
    }
    return TW_OK;
}

static tw_status run_replicate(study *s, size_t index, const tw_runner *runner, tw_error *error) {
    const tw_query *query = s->evaluation->query;
    const tw_random random = {
        .seed = query->run.seed, .stream = TW_STREAM_BOOTSTRAP, .replicate = (uint32_t)index};
    const tw_runner fitting = tw_runner_part(runner, 0, 0.5);
    const tw_runner simulating = tw_runner_part(runner, 0.5, 1);
    tw_built_model model = *query->model;
    if (index > 0) {
        TW_TRY(
            tw_model_refit(s->evaluation->cache->database, query->model, &random, &fitting, &model, error));
        s->unchanged += strcmp(model.fingerprint.text, query->model->fingerprint.text) == 0;
    }
    return figures_of(s, &model, &simulating, s->values + (index - s->failed) * s->count, error);
}

static tw_status run_replicates(study *s, tw_error *error) {
    const tw_runner whole = tw_runner_part(s->evaluation->runner, s->evaluation->done, 1);
    for (size_t index = 0; index <= s->replicates; index++) {
        const tw_runner part = tw_runner_part(&whole, (double)index / (double)(s->replicates + 1),
                                              (double)(index + 1) / (double)(s->replicates + 1));
        tw_arena arena = {0};
        tw_arena *previous = tw_json_use(&arena);
        const tw_status status = run_replicate(s, index, &part, error);
        tw_json_use(previous);
        tw_arena_free(&arena);
        if (status == TW_INVALID && index > 0 && s->failed++ == 0)
            s->first_failure = *error;
        if (status != TW_OK && (status != TW_INVALID || index == 0))
            return status;
        if (10 * s->failed > s->replicates)
            return TW_FAIL(error, TW_INVALID, "too_few_rows",
                           "over a tenth of the resampled records cannot be fitted; the first: %.300s",
                           s->first_failure.message);
        if (index == 10 && s->unchanged == 10)
            return TW_FAIL(
                error, TW_INVALID, "nothing_to_resample",
                "nothing in this model was fitted to a record, so 'uncertainty' has nothing to resample");
    }
    return TW_OK;
}

/* The number that failed, and then the two offsets of each figure. */
static tw_status find_offsets(study *s, double *offsets, tw_error *error) {
    s->values = TW_NEW(tw_json_arena(), double, s->count *(s->replicates + 1));
    double *sorted = TW_NEW(tw_json_arena(), double, s->replicates);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(run_replicates(s, error));
    const size_t done = s->replicates - s->failed;
    offsets[0] = (double)s->failed;
    for (size_t k = 0; k < s->count; k++) {
        for (size_t i = 0; i < done; i++)
            sorted[i] = isinf(s->values[k]) ? 0 : s->values[(i + 1) * s->count + k] - s->values[k];
        tw_sort(sorted, done);
        for (size_t side = 0; side < 2; side++) /* the i-th smallest stands at i / (n + 1) */
            offsets[1 + 2 * k + side] = gsl_stats_quantile_from_sorted_data(
                sorted, 1, done,
                tw_clamp((((double)done + 1) * (side ? 0.975 : 0.025) - 1) / ((double)done - 1),
                         (tw_interval){0, 1}));
    }
    return TW_OK;
}

static tw_status cached_offsets(study *s, double *offsets, tw_error *error) {
    tw_evaluation *evaluation = s->evaluation;
    const tw_query *query = evaluation->query;
    cJSON *name = tw_query_repeat(query);
    tw_put_text(name, "key", evaluation->settings);
    const char *key = tw_json_print(name);
    const size_t length = (1 + 2 * s->count) * sizeof *offsets;
    tw_bytes stored;
    const tw_cache_entry entry = {tw_hash_of(key, strlen(key)), query->model->version, "total",
                                  &query->run.plans[0].when, &stored};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_cache_find(evaluation->cache, &entry.key, tw_json_arena(), &stored, error));
    if (stored.data && stored.length == length) {
        memcpy(offsets, stored.data, length);
        return TW_OK;
    }
    evaluation->complete = evaluation->runner != NULL;
    if (!evaluation->complete)
        return TW_OK;
    evaluation->simulated = true;
    TW_TRY(find_offsets(s, offsets, error));
    stored = (tw_bytes){.data = (void *)offsets, .length = length};
    tw_error trouble;
    if (tw_cache_store(evaluation->cache, &entry, 1, &trouble) != TW_OK)
        tw_log("warning", "cache", "results were not cached: %s", trouble.message);
    return TW_OK;
}

static const double *put_range(cJSON *object, const char *key, const char *range_key, const double *offsets) {
    const double value = tw_get_number(object, key);
    tw_put_interval(object, range_key, value + offsets[0],
                    value + (isnan(offsets[1]) ? INFINITY : offsets[1]));
    return offsets + 2;
}

tw_status tw_add_uncertainty(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    const cJSON *part = tw_get(query->request, "uncertainty");
    if (!part || cJSON_IsFalse(part))
        return TW_OK;
    study s = {evaluation,
               .replicates = tw_get(part, "replicates") ? (size_t)tw_get_number(part, "replicates") : 100,
               .count = query->run.cell_count * (1 + 2 * query->level_count)};
    double samples = fmax(tw_get_number(part, "samples"), 0);
    for (size_t i = 0; i < query->level_count; i++)
        samples =
            fmax(samples, tw_get(part, "samples")
                              ? tw_samples_for(query->levels[i], TW_LEAST_TAIL_SAMPLES)
                              : fmin(tw_samples_for(query->levels[i], 500), (double)evaluation->samples));
    s.samples = (uint64_t)samples;
    TW_TRY(tw_check_figure_count(s.count * s.replicates / 100, error));
    double *offsets = TW_NEW(tw_json_arena(), double, 1 + 2 * s.count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(cached_offsets(&s, offsets, error));
    if (offsets[0] > 0)
        tw_warn(&evaluation->warnings, "refits_failed",
                "%.0f of the %zu resampled records could not be fitted, and were left out", offsets[0],
                s.replicates);
    if (query->model->core.severity->has_protection)
        tw_warn(&evaluation->warnings, "curves_taken_as_exact",
                "the intervals due to the record leave out any error in the loss curves");
    const double *next = offsets + 1;
    for (size_t i = 0; evaluation->complete && i < query->run.cell_count; i++) {
        cJSON *about = tw_put_object(results[i], "uncertainty");
        tw_put_number(about, "replicates", (double)s.replicates - offsets[0]);
        tw_put_number(about, "samples", samples);
        next = put_range(results[i], "mean", "mean_record_ci", next);
        const cJSON *measures = tw_get(results[i], "measures");
        for (cJSON *measure = measures ? measures->child : NULL; measure; measure = measure->next)
            next = put_range(measure, "es", "es_record_ci", put_range(measure, "var", "var_record_ci", next));
    }
    return TW_OK;
}
