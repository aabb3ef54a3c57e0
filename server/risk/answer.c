#include "server/risk/answer.h"

#include <math.h>

#include "core/base/version.h"
#include "server/risk/pool.h"

/* With fewer samples beyond a level than this, the normal approximation behind its intervals is rough. */
enum {
    COMFORTABLE_TAIL = 50
};

typedef struct {
    const tw_query *query;
    const tw_evaluation *evaluation;
    cJSON **results; /* for each cell */
    tw_listing below, above, no_mean, no_variance;
} writer;

static void put_measures(const writer *w, const tw_figures *figures, cJSON *result) {
    const bool has_mean = figures->has_mean;
    tw_put_estimate(result, "mean", "mean_ci", figures->mean, has_mean);
    tw_put_number(result, "sd", figures->has_variance ? figures->sd : NAN);
    cJSON *measures = tw_put_array(result, "measures");
    for (size_t i = 0; i < w->query->level_count; i++) {
        const tw_tail *tail = &figures->tails[i];
        cJSON *measure = tw_put_object(measures, NULL);
        tw_put_number(measure, "level", w->query->levels[i]);
        tw_put_number(measure, "return_period", w->query->periods[i]);
        tw_put_estimate(measure, "var", "var_ci", tail->var, true);
        tw_put_estimate(measure, "es", "es_ci", tail->es, has_mean);
        tw_put_number(measure, "capital", has_mean ? tail->var.value - figures->mean.value : NAN);
        if (w->query->importance)
            tw_put_number(measure, "equivalent_samples", round(tail->equivalent_samples));
    }
}

static void put_points(const writer *w, const tw_figures *figures, cJSON *result) {
    cJSON *points = tw_put_array(result, "points");
    for (size_t i = 0; i < w->query->level_count; i++) {
        cJSON *point = tw_put_object(points, NULL);
        tw_put_number(point, "return_period", w->query->periods[i]);
        tw_put_number(point, "probability", 1 / w->query->periods[i]);
        tw_put_estimate(point, "loss", "loss_ci", figures->tails[i].var, true);
    }
}

/* ES at the last given return period is already all beyond it. */
static void note_support(writer *w, size_t region_index, tw_support worst, bool exceedance) {
    const tw_query *query = w->query;
    const char *region = query->model->places.regions.items[query->regions[region_index]];
    bool below = false;
    bool above = false;
    for (size_t i = 0; i < query->level_count; i++) {
        below |= query->periods[i] < worst.first_period * (1 + 1e-9);
        above |= query->periods[i] > worst.last_period * (exceedance ? 1 + 1e-9 : 1 - 1e-9);
    }
    if (below)
        tw_listing_add(&w->below, "%s (%g)", region, worst.first_period);
    if (above)
        tw_listing_add(&w->above, "%s (%g)", region, worst.last_period);
    if (worst.finite_moments <= 2 && !exceedance)
        tw_listing_add(worst.finite_moments <= 1 ? &w->no_mean : &w->no_variance, "%s", region);
}

static void put_results(writer *w, bool exceedance, cJSON *document) {
    const tw_query *query = w->query;
    cJSON *results = tw_put_array(document, "results");
    for (size_t region = 0, cell = 0; region < query->region_count; region++) {
        tw_support worst = TW_FULL_SUPPORT;
        for (size_t i = 0; i < query->case_count; i++, cell++) {
            const tw_support support = tw_loss_support(&query->run, &query->run.cells[cell].loss);
            worst = tw_narrower_support(worst, support);
            cJSON *result = w->results[cell] = tw_put_object(results, NULL);
            tw_put_cell(result, query, cell);
            if (exceedance)
                put_points(w, &w->evaluation->cells[cell], result);
            else
                put_measures(w, &w->evaluation->cells[cell], result);
        }
        note_support(w, region, worst, exceedance);
    }
}

static void put_warnings(writer *w, cJSON *document) {
    const tw_query *query = w->query;
    tw_warnings warnings = {.arena = tw_json_arena()};
    tw_warn_listing(&warnings, "below_curve",
                    "a level is at or below the first return period of the loss curves, so it rests on the "
                    "severity's 'below', for",
                    &w->below);
    tw_warn_listing(&warnings, "above_curve",
                    "a level is at or beyond the last return period of the loss curves, so it rests on the "
                    "severity's 'above', for",
                    &w->above);
    tw_warn_listing(&warnings, "infinite_mean",
                    "the severity has no finite mean, so there is no mean, ES or capital, for", &w->no_mean);
    tw_warn_listing(
        &warnings, "infinite_variance",
        "the severity has no finite variance, so the intervals of the mean and ES are too narrow, for",
        &w->no_variance);
    tw_listing thin = {0};
    for (size_t i = 0; i < query->level_count && !query->importance; i++)
        if (tw_samples_for(query->levels[i], COMFORTABLE_TAIL) > (double)w->evaluation->samples)
            tw_listing_add(&thin, "%.12g", query->levels[i]);
    tw_warn_listing(&warnings, "few_tail_samples",
                    "fewer than 50 samples lie beyond these levels, so their intervals are rough", &thin);
    if (query->tolerance > 0 && w->evaluation->widest > query->tolerance)
        tw_warn(&warnings, "tolerance_not_met",
                "the cap of %llu samples was reached with a VaR interval whose relative half-width is %.3g, "
                "not %g; raise max_samples or "
                "use sampling=importance. No count will do for a level at a jump in the losses, such as a "
                "protection standard",
                (unsigned long long)query->samples, w->evaluation->widest, query->tolerance);
    tw_put_warnings(document, &warnings);
}

static cJSON *start_document(const tw_query *query, const tw_evaluation *evaluation) {
    cJSON *document = cJSON_CreateObject();
    tw_put_text(document, "model", query->model->name);
    tw_put_text(document, "version", query->model->version);
    tw_put_text(document, "engine", TW_VERSION);
    tw_put_copy(document, "unit", tw_get(query->model->specification, "unit"));
    tw_put_number(document, "samples", (double)evaluation->samples);
    if (query->run.seed < UINT64_C(1) << 53)
        tw_put_number(document, "seed", (double)query->run.seed);
    else
        tw_put_text(document, "seed",
                    tw_arena_format(tw_json_arena(), "%llu", (unsigned long long)query->run.seed));
    tw_put_copy(document, "sampling", tw_get(query->request, "sampling"));
    tw_put_copy(document, "basis", tw_get(query->request, "basis"));
    if (query->tolerance > 0)
        tw_put_number(document, "tolerance", query->tolerance);
    if (query->importance)
        tw_put_number(document, "effective_sample_size", round(evaluation->cells[0].effective_samples));
    return document;
}

tw_status tw_risk_answer(tw_cache *cache, const tw_built_model *model, const cJSON *request, bool exceedance,
                         const tw_runner *runner, cJSON **document, bool *simulated, tw_error *error) {
    static const double measure_periods[] = {10, 20, 100, 200, 1000, 0};
    static const double curve_periods[] = {1.25, 1.5, 2,    3,    5,    7.5,  10,   15,   20,    25,
                                           30,   40,  50,   75,   100,  150,  200,  250,  300,   400,
                                           500,  750, 1000, 1500, 2000, 2500, 5000, 7500, 10000, 0};
    tw_query query;
    tw_evaluation evaluation = {cache, &query, runner, .share = model->contracts && !exceedance ? 0.5 : 1};
    *document = NULL;
    TW_TRY(tw_query_select(model, request, &query, error));
    TW_TRY(tw_query_settings(&query, exceedance ? curve_periods : measure_periods, exceedance, error));
    TW_TRY(tw_run_plan(&query.run, tw_json_arena(), error));
    TW_TRY(tw_evaluate(&evaluation, error));
    if (!evaluation.complete)
        return TW_OK;
    writer w = {.query = &query,
                .evaluation = &evaluation,
                .results = TW_NEW(tw_json_arena(), cJSON *, query.run.cell_count)};
    cJSON *answer = start_document(&query, &evaluation);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    put_results(&w, exceedance, answer);
    if (!exceedance)
        TW_TRY(tw_add_pools(&evaluation, w.results, error));
    put_warnings(&w, answer);
    *simulated = evaluation.simulated;
    *document = evaluation.complete ? answer : NULL;
    return TW_OK;
}
