/* How much a figure owes to the shortness of the record: the model is fitted anew to resampled records.
 *
 * Every refit is simulated from the same random numbers, and so is the model itself. The percentiles of the
 * differences then hold little Monte Carlo noise, and are laid about the answer's own figure. */
#include <string.h>

#include "core/stats/percentiles.h"
#include "server/process/log.h"
#include "server/risk/answer/extras.h"
#include "server/risk/evaluate/refit.h"

/* A bootstrap of fewer values is too narrow: with 30, a put's 95% intervals cover 83 to 89% of the time. */
enum {
    ENOUGH_VALUES = 80
};

typedef struct {
    tw_evaluation *evaluation;
    size_t replicates, done, failed, unchanged;
    uint64_t samples;
    size_t count;   /* of figures */
    double *values; /* `count` for the model, and then for each refit in the order of their arrival */
} study;

static tw_status take_refit(void *context, size_t index, const tw_runner *runner, tw_bytes *result,
                            tw_error *error) {
    (void)runner;
    study *s = context;
    if (result->length > 0 && *result->data == TW_REFIT_FAILED)
        return 10 * ++s->failed <= s->replicates
                   ? TW_OK
                   : TW_FAIL(error, TW_INVALID, "too_few_rows",
                             "over a tenth of the resampled records cannot be fitted; in one, %.300s",
                             result->data + 1);
    if (result->length != 1 + s->count * sizeof(double))
        return TW_FAIL(error, TW_FAILED, "damaged_result", "a worker's result is damaged");
    memcpy(s->values + (index > 0 ? ++s->done : 0) * s->count, result->data + 1, result->length - 1);
    s->unchanged += index > 0 && *result->data == TW_REFIT_UNCHANGED;
    if (s->done == 20 && s->unchanged == 20)
        return TW_FAIL(
            error, TW_INVALID, "nothing_to_resample",
            "nothing in this model was fitted to a record, so 'uncertainty' has nothing to resample");
    return TW_OK;
}

/* The number that failed, and then the two offsets of each figure. */
static tw_status find_offsets(study *s, double *offsets, tw_error *error) {
    s->values = TW_NEW(tw_json_arena(), double, s->count *(s->replicates + 1));
    double *departures = TW_NEW(tw_json_arena(), double, s->replicates);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    const tw_runner runner = tw_runner_part(s->evaluation->runner, s->evaluation->done, 1);
    TW_TRY(tw_share_refits(s->evaluation->broker, s->evaluation->query, s->replicates + 1, s->samples,
                           take_refit, s, &runner, error));
    const size_t done = s->done;
    offsets[0] = (double)s->failed;
    for (size_t k = 0; k < s->count; k++) {
        for (size_t i = 0; i < done; i++)
            departures[i] = isinf(s->values[k]) ? 0 : s->values[(i + 1) * s->count + k] - s->values[k];
        const tw_interval range = tw_percentile_interval(departures, done, TW_OVER_N_PLUS_ONE);
        offsets[1 + 2 * k] = range.low;
        offsets[2 + 2 * k] = range.high;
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

static double fewest_values(const tw_built_model *model) {
    const cJSON *sites = tw_get(tw_get(tw_get(model->description, "fit"), "severity"), "sites");
    double fewest = model->record ? (double)model->record->count : INFINITY;
    for (const cJSON *site = tw_first(sites); site; site = site->next)
        fewest = fmin(fewest, fmin(tw_get_number(site, "seasons"), tw_get_number(site, "losses")));
    for (size_t i = 0; i < model->member_count; i++)
        fewest = fmin(fewest, fewest_values(&model->members[i]));
    return fewest;
}

static void warn_of_short_record(const tw_built_model *model, tw_warnings *warnings) {
    const double fewest = fewest_values(model);
    if (fewest < ENOUGH_VALUES)
        tw_warn(warnings, "short_record",
                "a distribution was fitted to only %.0f values, so the intervals due to the record are too "
                "narrow: with 60 values they hold the truth about 92%% of the time, and with 30 about 85%%",
                fewest);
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
    if (query->model->core.source->has_protection)
        tw_warn(&evaluation->warnings, "curves_taken_as_exact",
                "the intervals due to the record leave out any error in the loss curves");
    warn_of_short_record(query->model, &evaluation->warnings);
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
