#include "server/risk/evaluate.h"

#include <math.h>
#include <string.h>

#include "core/base/version.h"
#include "core/numeric/optimise.h"
#include "core/risk/pilot.h"
#include "server/log.h"
#include "server/risk/sharing.h"

/* A stage's histograms are kept for the next to extend, up to this size; past it, that one starts afresh. */
#define MOST_KEPT_BYTES ((size_t)32 << 20)

typedef struct {
    tw_evaluation *result;
    const tw_query *query;
    tw_arena *arena;
    const tw_run *run;
    const char *label;
    tw_figures *figures;
    bool extends;   /* a later stage may follow */
    tw_bytes *kept; /* for each cell */
    size_t kept_bytes;
    size_t *missing; /* the cells being simulated */
    size_t first;    /* of the delivery being measured */
    tw_bytes *encoded;
} evaluator;

/* Importance sampling adapts to the cells and the range of levels, so they are part of its settings. */
static const char *settings_of(const tw_query *query) {
    cJSON *settings = cJSON_CreateArray();
    tw_put_text(settings, NULL, query->model->fingerprint.text);
    tw_put_text(settings, NULL,
                tw_arena_format(tw_json_arena(), "%s %s %llu", TW_VERSION, tw_simd_arithmetic(),
                                (unsigned long long)query->run.seed));
    tw_put_number(settings, NULL, query->run.basis);
    tw_put_copy(settings, NULL, tw_get(query->request, "terms"));
    tw_put_copy(settings, NULL, tw_get(query->request, "given"));
    if (query->importance) {
        tw_put_interval(settings, NULL, tw_level_range(query).low, tw_level_range(query).high);
        for (size_t cell = 0; cell < query->run.cell_count; cell++)
            tw_put_cell(tw_put_object(settings, NULL), query, cell);
    }
    const char *text = tw_json_print(settings);
    return tw_arena_format(tw_json_arena(), "%s", tw_hash_of(text, strlen(text)).text);
}

static const char *key_of_loss(const evaluator *e, const tw_loss *loss) {
    const tw_plan *plan = &e->run->plans[loss->plan];
    const char *scenario = plan->when.scenario ? plan->when.scenario : "";
    return tw_arena_format(e->arena, "%zu %zu %.0f %zu:%s %s", loss->region, loss->view, plan->when.year,
                           strlen(scenario), scenario, plan->variant ? plan->variant : "");
}

const char *tw_derivation_text(const tw_derivation *derivation) {
    const tw_derivation *d = derivation;
    return tw_arena_format(tw_json_arena(), "%d %d %a %a %a %a %a %a", (int)d->kind, d->pro_rata, d->bound[0],
                           d->bound[1], d->scale[0], d->scale[1], d->shift, d->share);
}

static tw_cache_entry entry_for(const evaluator *e, size_t index, const tw_bytes *histogram) {
    const tw_cell *cell = &e->run->cells[index];
    const tw_derivation *d = cell->derivation;
    const tw_places *places = &e->query->model->places;
    const char *key = tw_arena_format(e->arena, "%s %llu %s/%s", e->result->settings,
                                      (unsigned long long)e->result->samples, e->label ? e->label : "",
                                      key_of_loss(e, &cell->loss));
    if (d)
        key = tw_arena_format(e->arena, "%s/%s/%s", key, key_of_loss(e, &d->other), tw_derivation_text(d));
    return (tw_cache_entry){
        tw_hash_of(key, strlen(key)), e->query->model->version,
        places->regions
            .items[e->run->grouping.region_parent == places->region_parent ? cell->loss.region : 0],
        &e->run->plans[cell->loss.plan].when, histogram};
}

static tw_status measure(const evaluator *e, size_t cell, const tw_bytes *encoded, tw_error *error) {
    tw_arena arena = {0};
    tw_distribution distribution;
    tw_figures *figures = &e->figures[cell];
    const double moments = tw_loss_support(e->run, &e->run->cells[cell].loss).finite_moments;
    const tw_status status = tw_distribution_of(encoded, &arena, &distribution, error);
    if (status == TW_OK) {
        *figures = (tw_figures){moments > 1,
                                moments > 2,
                                e->run->cells[cell].derivation ? tw_plain_mean(&distribution)
                                                               : tw_mean(&distribution),
                                tw_standard_deviation(&distribution),
                                tw_effective_samples(&distribution),
                                figures->tails};
        for (size_t i = 0; i < e->query->level_count; i++)
            figures->tails[i] = tw_tail_at(&distribution, e->query->levels[i]);
    }
    tw_arena_free(&arena);
    return status;
}

static void keep(evaluator *e, size_t cell, const tw_bytes *encoded) {
    e->kept_bytes += encoded->length;
    if (e->extends && e->kept_bytes <= MOST_KEPT_BYTES)
        e->kept[cell] =
            (tw_bytes){.data = TW_COPY(e->arena, encoded->data, encoded->length), .length = encoded->length};
}

static tw_status measure_delivered(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    const evaluator *e = context;
    return measure(e, e->missing[e->first + index], &e->encoded[index], error);
}

/* A cache that cannot be written costs time later, but the answer is still right. */
static tw_status receive(void *context, size_t first, size_t count, tw_bytes *encoded, tw_error *error) {
    evaluator *e = context;
    const tw_runner quiet = tw_runner_part(e->result->runner, 0, 0);
    e->first = first;
    e->encoded = encoded;
    TW_TRY(tw_parallel(&quiet, count, measure_delivered, e, error));
    tw_cache_entry *entries = TW_NEW(e->arena, tw_cache_entry, count);
    for (size_t i = 0; entries && i < count; i++) {
        entries[i] = entry_for(e, e->missing[first + i], &encoded[i]);
        keep(e, e->missing[first + i], &encoded[i]);
    }
    TW_CHECK_MEMORY(e->arena, error);
    tw_error trouble;
    if (e->result->cache && tw_cache_store(e->result->cache, entries, count, &trouble) != TW_OK)
        tw_log("warning", "cache", "results were not cached: %s", trouble.message);
    return TW_OK;
}

/* A damaged entry counts as a miss. */
static tw_status look_up(evaluator *e, size_t cell, bool *found, tw_error *error) {
    tw_arena arena = {0};
    tw_bytes encoded;
    const tw_cache_entry entry = entry_for(e, cell, NULL);
    TW_CHECK_MEMORY(e->arena, error);
    const tw_status status = tw_cache_find(e->result->cache, &entry.key, &arena, &encoded, error);
    *found = status == TW_OK && encoded.data && measure(e, cell, &encoded, error) == TW_OK;
    if (*found)
        keep(e, cell, &encoded);
    tw_arena_free(&arena);
    return status;
}

static tw_status run_stage(evaluator *e, uint64_t samples, const tw_runner *runner, tw_error *error) {
    const tw_query *query = e->query;
    const size_t cells = e->run->cell_count;
    const uint64_t drawn = e->extends && e->kept_bytes <= MOST_KEPT_BYTES ? e->result->samples : 0;
    tw_cell *wanted = TW_NEW(e->arena, tw_cell, cells);
    tw_bytes *earlier = TW_NEW(e->arena, tw_bytes, cells);
    TW_CHECK_MEMORY(e->arena, error);
    e->result->samples = samples;
    e->kept_bytes = 0;
    tw_run run = *e->run;
    run.cells = wanted;
    run.cell_count = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        bool found = false;
        if (e->result->cache)
            TW_TRY(look_up(e, cell, &found, error));
        if (found)
            continue;
        if (!runner) {
            e->result->complete = false;
            return TW_OK;
        }
        e->missing[run.cell_count] = cell;
        earlier[run.cell_count] = e->kept[cell];
        wanted[run.cell_count++] = e->run->cells[cell];
    }
    if (run.cell_count == 0)
        return TW_OK;
    if (query->importance && !e->result->piloted) {
        const tw_runner part = tw_runner_part(runner, 0, 0.01);
        TW_TRY(tw_pilot(&query->run, tw_level_range(query).low, tw_level_range(query).high, &part, e->arena,
                        &e->result->proposal, error));
        e->result->piloted = true;
    }
    e->result->simulated = true;
    const tw_simulation simulation = {drawn,   samples, drawn > 0 ? earlier : NULL, TW_HISTOGRAM_MEMORY,
                                      receive, e};
    run.proposal = e->result->proposal;
    return tw_share_simulation(e->result->broker, query, &run, &simulation, runner, error);
}

static double widest_interval(const tw_query *query, const tw_evaluation *evaluation) {
    double widest = 0;
    for (size_t cell = 0; cell < query->run.cell_count; cell++) {
        for (size_t i = 0; i < query->level_count; i++) {
            const tw_estimate var = evaluation->cells[cell].tails[i].var;
            if (var.high > var.low)
                widest = fmax(widest, 0.5 * (var.high - var.low) / fabs(var.value));
        }
    }
    return widest;
}

/* Widths fall with the root of the samples. The forecast is itself noisy, so no stage grows more than
 * eightfold. */
static uint64_t next_samples(const tw_query *query, const tw_evaluation *evaluation) {
    const double ratio = evaluation->widest / query->tolerance;
    double samples = fmax(
        20000, tw_samples_for(tw_level_range(query).high, query->importance ? TW_LEAST_TAIL_SAMPLES : 200));
    if (evaluation->samples > 0)
        samples = (double)evaluation->samples * tw_clamp(1.1 * ratio * ratio, (tw_interval){1.2, 8});
    return (uint64_t)fmin(1000 * ceil(samples / 1000), (double)query->samples);
}

tw_status tw_check_figure_count(size_t cells, tw_error *error) {
    if (cells > 5 * (size_t)TW_MOST_CELLS)
        return TW_FAIL(
            error, TW_INVALID, "too_many_results",
            "this needs %zu figures, and the limit is %d; choose fewer regions, years, scenarios or levels",
            cells, 5 * TW_MOST_CELLS);
    return TW_OK;
}

static tw_status start(tw_evaluation *evaluation, const tw_run *run, const char *label, evaluator *e,
                       tw_runner *runner, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const size_t cells = run->cell_count;
    const size_t levels = evaluation->query->level_count;
    TW_TRY(tw_check_figure_count(cells, error));
    *e = (evaluator){evaluation,
                     evaluation->query,
                     arena,
                     run,
                     label,
                     TW_NEW(arena, tw_figures, cells),
                     .kept = TW_NEW(arena, tw_bytes, cells),
                     .missing = TW_NEW(arena, size_t, cells)};
    tw_tail *tails = TW_NEW(arena, tw_tail, cells * levels);
    TW_CHECK_MEMORY(arena, error);
    for (size_t cell = 0; cell < cells; cell++)
        e->figures[cell].tails = tails + cell * levels;
    const double from = evaluation->done;
    evaluation->done += (1 - from) * evaluation->share;
    *runner = tw_runner_part(evaluation->runner ? evaluation->runner : &TW_SERIAL, from, evaluation->done);
    return TW_OK;
}

tw_status tw_evaluate(tw_evaluation *evaluation, tw_error *error) {
    const tw_query *query = evaluation->query;
    evaluator e;
    tw_runner runner;
    evaluation->complete = true;
    evaluation->warnings.arena = tw_json_arena();
    evaluation->settings = settings_of(query);
    TW_TRY(start(evaluation, &query->run, NULL, &e, &runner, error));
    evaluation->cells = e.figures;
    e.extends = query->tolerance > 0;
    do {
        const uint64_t samples = query->tolerance > 0 ? next_samples(query, evaluation) : query->samples;
        const double cap = (double)query->samples;
        const tw_runner part =
            tw_runner_part(&runner, (double)evaluation->samples / cap, (double)samples / cap);
        TW_TRY(run_stage(&e, samples, evaluation->runner ? &part : NULL, error));
        evaluation->widest = widest_interval(query, evaluation);
    } while (evaluation->complete && evaluation->widest > query->tolerance &&
             evaluation->samples < query->samples);
    return TW_OK;
}

tw_status tw_evaluate_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                              tw_figures **figures, tw_error *error) {
    evaluator e;
    tw_runner runner;
    TW_TRY(start(evaluation, run, label, &e, &runner, error));
    *figures = e.figures;
    return evaluation->complete
               ? run_stage(&e, evaluation->samples, evaluation->runner ? &runner : NULL, error)
               : TW_OK;
}
