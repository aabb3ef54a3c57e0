#include "server/risk/evaluate/evaluate.h"

#include <math.h>
#include <string.h>

#include "core/risk/atoms.h"
#include "core/risk/listed.h"
#include "core/risk/pairing.h"
#include "server/process/log.h"
#include "server/risk/evaluate/keys.h"
#include "server/risk/evaluate/method.h"
#include "server/risk/evaluate/sharing.h"
#include "server/risk/evaluate/so_far.h"
#include "server/risk/plan/caveats.h"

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
    tw_inspector *inspect;
    void *context;
} evaluator;

static tw_cache_entry entry_for(const evaluator *job, size_t cell, const tw_bytes *histogram) {
    const char *prefix =
        tw_arena_format(job->arena, "%s %llu %s", job->result->settings,
                        (unsigned long long)job->result->samples, job->label ? job->label : "");
    if (job->result->method == TW_COMPOUND)
        prefix = tw_arena_format(job->arena, "%s %s", prefix,
                                 tw_compounding_key(job->query, &job->result->compounding));
    return tw_cell_entry(job->query->model, job->run, cell, prefix, histogram);
}

/* `encoded` is about one event. */
static tw_status measure_compound(const evaluator *job, size_t cell, const tw_bytes *encoded,
                                  tw_arena *scratch, tw_error *error) {
    const tw_query *query = job->query;
    tw_figures *figures = &job->figures[cell];
    tw_compounded year = {.tails = figures->tails};
    const tw_compounding *course = &job->result->compounding;
    if (course->listed) {
        TW_TRY(tw_read_listed(encoded, query->level_count, &year, error));
    } else {
        tw_distribution event;
        const tw_event_sample sample = {.run = job->run,
                                        .cell = &job->run->cells[cell],
                                        .event = &event,
                                        .level_count = query->level_count,
                                        .levels = query->levels,
                                        .tolerance = query->tolerance,
                                        .most_events =
                                            (double)tw_events_to_draw(course, course->most_samples)};
        TW_TRY(tw_distribution_of(encoded, scratch, &event, error));
        TW_TRY(tw_compound_sample(&sample, scratch, &year, &figures->doubts, &figures->needs, error));
    }
    figures->mean = year.mean;
    figures->sd = year.sd;
    return TW_OK;
}

static tw_status measure(const evaluator *job, size_t cell, const tw_bytes *encoded, tw_arena *scratch,
                         tw_error *error) {
    tw_figures *figures = &job->figures[cell];
    figures->support = tw_loss_support(job->run, &job->run->cells[cell].loss);
    figures->has_mean = figures->support.finite_moments > 1;
    figures->has_variance = figures->support.finite_moments > 2;
    if (job->result->method == TW_COMPOUND)
        return measure_compound(job, cell, encoded, scratch, error);
    tw_distribution distribution;
    const tw_given_years *given = job->run->model->source->years;
    TW_TRY(given ? tw_distribution_of_atoms(encoded, given->periods, scratch, &distribution, error)
                 : tw_distribution_of(encoded, scratch, &distribution, error));
    if (job->run->basis == TW_EVENT && !tw_get(job->query->request, "given"))
        tw_keep_share(&distribution, job->run->model->source->share_seen);
    if (job->inspect)
        job->inspect(job->context, cell, &distribution);
    figures->mean = job->run->cells[cell].derivation ? tw_plain_mean(&distribution) : tw_mean(&distribution);
    figures->sd = tw_standard_deviation(&distribution);
    figures->effective_samples = tw_effective_samples(&distribution);
    for (size_t i = 0; i < job->query->level_count; i++)
        figures->tails[i] = tw_tail_at(&distribution, job->query->levels[i]);
    figures->doubts =
        tw_review(&(tw_reviewed){job->run, &job->run->cells[cell], &distribution, &figures->mean,
                                 job->query->level_count, job->query->levels, figures->tails});
    return TW_OK;
}

static void keep(evaluator *job, size_t cell, const tw_bytes *encoded) {
    job->kept_bytes += encoded->length;
    if (job->extends && job->kept_bytes <= MOST_KEPT_BYTES)
        job->kept[cell] = (tw_bytes){.data = TW_COPY(job->arena, encoded->data, encoded->length),
                                     .length = encoded->length};
}

static tw_status measure_delivered(void *context, size_t index, tw_arena *scratch, tw_error *error) {
    const evaluator *job = context;
    return measure(job, job->missing[job->first + index], &job->encoded[index], scratch, error);
}

static bool is_due(void *context) {
    const evaluator *job = context;
    return job->run == &job->query->run && tw_estimate_is_due(job->result);
}

/* The figures are replaced when the whole histogram arrives. */
static tw_status show(void *context, const tw_bytes *encoded, tw_error *error) {
    const evaluator *job = context;
    tw_arena scratch = {0};
    const tw_status status = measure(job, job->missing[0], encoded, &scratch, error);
    tw_arena_free(&scratch);
    TW_TRY(status);
    const double each = job->result->method == TW_COMPOUND ? job->result->compounding.rate : 1;
    tw_report_estimate(job->result, job->missing[0],
                       (uint64_t)((double)tw_histogram_read(encoded).head.samples / each));
    return TW_OK;
}

/* A cache that cannot be written costs time later, but the answer is still right. */
static tw_status receive(void *context, size_t first, size_t count, tw_bytes *encoded, tw_error *error) {
    evaluator *job = context;
    const tw_runner quiet = tw_runner_part(job->result->runner, 0, 0);
    job->first = first;
    job->encoded = encoded;
    TW_TRY(tw_parallel_with_arenas(&quiet, count, measure_delivered, job, error));
    if (first == 0 && job->run == &job->query->run)
        tw_report_estimate(job->result, job->missing[0], job->result->samples);
    tw_cache_entry *entries = TW_NEW(job->arena, tw_cache_entry, count);
    for (size_t i = 0; entries && i < count; i++) {
        entries[i] = entry_for(job, job->missing[first + i], &encoded[i]);
        keep(job, job->missing[first + i], &encoded[i]);
    }
    TW_CHECK_MEMORY(job->arena, error);
    tw_error trouble;
    if (job->result->cache && tw_cache_store(job->result->cache, entries, count, &trouble) != TW_OK)
        tw_log("warning", "cache", "results were not cached: %s", trouble.message);
    return TW_OK;
}

/* A damaged entry counts as a miss. */
static tw_status look_up(evaluator *job, size_t cell, bool *found, tw_error *error) {
    tw_arena arena = {0};
    tw_bytes encoded;
    const tw_cache_entry entry = entry_for(job, cell, NULL);
    TW_CHECK_MEMORY(job->arena, error);
    const tw_status status = tw_cache_find(job->result->cache, &entry.key, &arena, &encoded, error);
    *found = status == TW_OK && encoded.data && measure(job, cell, &encoded, &arena, error) == TW_OK;
    if (*found)
        keep(job, cell, &encoded);
    tw_arena_free(&arena);
    return status;
}

/* In place of the years that the simulation asks for. */
static tw_status simulate_events(const evaluator *job, const tw_run *years, tw_simulation simulation,
                                 const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    const tw_query *query = job->query;
    const tw_compounding *course = &evaluation->compounding;
    if (course->listed)
        return tw_compound_listed(years, query->level_count, query->levels, &simulation, runner, error);
    if (course->steered && !evaluation->piloted) {
        const tw_runner part = tw_runner_part(runner, 0, 0.01);
        TW_TRY(tw_find_proposal(query, &part, &evaluation->proposal, error));
        evaluation->piloted = true;
    }
    tw_run events = tw_run_of_events(years);
    events.proposal = course->steered ? evaluation->proposal : NULL;
    simulation.from = tw_events_to_draw(course, simulation.from);
    simulation.to = events.samples = tw_events_to_draw(course, simulation.to);
    return tw_share_simulation(evaluation->broker, query, &events, &simulation, runner, error);
}

static tw_status run_stage(evaluator *job, uint64_t samples, const tw_runner *runner, tw_error *error) {
    const tw_query *query = job->query;
    const size_t cells = job->run->cell_count;
    const uint64_t drawn = job->extends && job->kept_bytes <= MOST_KEPT_BYTES ? job->result->samples : 0;
    tw_cell *wanted = TW_NEW(job->arena, tw_cell, cells);
    tw_bytes *earlier = TW_NEW(job->arena, tw_bytes, cells);
    TW_CHECK_MEMORY(job->arena, error);
    job->result->samples = samples;
    job->kept_bytes = 0;
    tw_run run = *job->run;
    run.samples = samples;
    TW_TRY(tw_check_pairing(&run, error));
    run.cells = wanted;
    run.cell_count = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        bool found = false;
        if (job->result->cache)
            TW_TRY(look_up(job, cell, &found, error));
        if (found)
            continue;
        if (!runner) {
            job->result->complete = false;
            return TW_OK;
        }
        job->missing[run.cell_count] = cell;
        earlier[run.cell_count] = job->kept[cell];
        wanted[run.cell_count++] = job->run->cells[cell];
    }
    if (run.cell_count == 0)
        return TW_OK;
    if (job->result->method == TW_IMPORTANCE && !job->result->piloted) {
        const tw_runner part = tw_runner_part(runner, 0, 0.01);
        TW_TRY(tw_find_proposal(query, &part, &job->result->proposal, error));
        job->result->piloted = true;
    }
    job->result->simulated = true;
    const tw_simulation simulation = {.from = drawn,
                                      .to = samples,
                                      .earlier = drawn > 0 ? earlier : NULL,
                                      .memory = TW_HISTOGRAM_MEMORY,
                                      .sink = receive,
                                      .context = job,
                                      .preview = &(tw_preview){is_due, show}};
    if (job->result->method == TW_COMPOUND)
        return simulate_events(job, &run, simulation, runner, error);
    run.proposal = job->result->proposal;
    return tw_share_simulation(job->result->broker, query, &run, &simulation, runner, error);
}

static double widest_interval(const tw_query *query, const tw_evaluation *evaluation) {
    double widest = 0;
    for (size_t cell = 0; cell < query->run.cell_count; cell++) {
        for (size_t i = 0; i < query->level_count; i++)
            widest = fmax(widest, tw_relative_width(evaluation->cells[cell].tails[i].var));
    }
    return widest;
}

tw_status tw_check_figure_count(size_t cells, tw_error *error) {
    if (cells > 7 * (size_t)TW_MOST_CELLS)
        return TW_FAIL(
            error, TW_INVALID, "too_many_results",
            "this needs %zu figures, and the limit is %d; choose fewer regions, years, scenarios or levels",
            cells, 7 * TW_MOST_CELLS);
    return TW_OK;
}

static tw_status start(tw_evaluation *evaluation, const tw_run *run, const char *label, evaluator *job,
                       tw_runner *runner, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const size_t cells = run->cell_count;
    const size_t levels = evaluation->query->level_count;
    TW_TRY(tw_check_figure_count(cells, error));
    tw_warn_of_plans(evaluation->query->model, run, &evaluation->warnings);
    *job = (evaluator){.result = evaluation,
                       .query = evaluation->query,
                       .arena = arena,
                       .run = run,
                       .label = label,
                       .figures = TW_NEW(arena, tw_figures, cells),
                       .kept = TW_NEW(arena, tw_bytes, cells),
                       .missing = TW_NEW(arena, size_t, cells)};
    tw_tail *tails = TW_NEW(arena, tw_tail, cells * levels);
    TW_CHECK_MEMORY(arena, error);
    for (size_t cell = 0; cell < cells; cell++)
        job->figures[cell].tails = tails + cell * levels;
    const double from = evaluation->done;
    evaluation->done += (1 - from) * evaluation->share;
    *runner = tw_runner_part(evaluation->runner ? evaluation->runner : &TW_SERIAL, from, evaluation->done);
    return TW_OK;
}

static tw_status stage_to(evaluator *job, uint64_t samples, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    const double cap = (double)job->query->samples;
    const tw_runner part = tw_runner_part(runner, (double)evaluation->samples / cap, (double)samples / cap);
    TW_TRY(run_stage(job, samples, evaluation->runner ? &part : NULL, error));
    evaluation->widest = widest_interval(job->query, evaluation);
    return TW_OK;
}

static void start_method(tw_evaluation *evaluation, tw_method method) {
    evaluation->method = method;
    evaluation->settings = tw_settings_key(evaluation->query, method == TW_IMPORTANCE);
    evaluation->samples = 0;
    evaluation->proposal = NULL;
}

static tw_status simulate_in_stages(evaluator *job, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    const tw_query *query = job->query;
    start_method(evaluation, tw_first_method(query));
    const bool trial = query->automatic && evaluation->method == TW_IMPORTANCE;
    job->extends =
        (query->tolerance > 0 || trial) && !tw_run_is_joined(&query->run); /* more samples are paired anew */
    TW_TRY(stage_to(job, tw_next_samples(evaluation), runner, error));
    if (trial && evaluation->complete && tw_plain_does_better(evaluation) && tw_longer_trial(evaluation) > 0)
        TW_TRY(stage_to(job, tw_longer_trial(evaluation), runner, error));
    if (trial && evaluation->complete && tw_plain_does_better(evaluation))
        start_method(evaluation, TW_PLAIN);
    while (evaluation->complete && tw_next_samples(evaluation) > 0)
        TW_TRY(stage_to(job, tw_next_samples(evaluation), runner, error));
    return TW_OK;
}

static tw_event_needs greatest_needs(const evaluator *job) {
    tw_event_needs all = {0};
    for (const tw_figures *own = job->figures; own < job->figures + job->run->cell_count; own++)
        all = (tw_event_needs){fmax(all.needed, own->needs.needed), fmax(all.plain, own->needs.plain),
                               own->needs.needed > all.needed ? own->needs.top_share : all.top_share,
                               all.unseen || own->needs.unseen, all.negative || own->needs.negative};
    return all;
}

/* A loss below 0 has no place on a lattice, and the years are simulated after all. */
static tw_status compound_in_stages(evaluator *job, const tw_runner *runner, tw_error *error) {
    tw_evaluation *evaluation = job->result;
    tw_compounding *course = &evaluation->compounding;
    const double cap = (double)job->query->samples;
    evaluation->method = TW_COMPOUND;
    job->extends = !course->listed;
    for (;;) {
        evaluation->settings = tw_settings_key(job->query, course->steered);
        const tw_runner part = tw_runner_part(runner, (double)evaluation->samples / cap,
                                              course->listed ? 1 : (double)course->samples / cap);
        TW_TRY(run_stage(job, course->samples, evaluation->runner ? &part : NULL, error));
        const tw_event_needs needs = greatest_needs(job);
        if (evaluation->complete && needs.negative)
            break;
        const bool steered = course->steered;
        evaluation->widest = widest_interval(job->query, evaluation);
        if (!evaluation->complete || !tw_continue_compounding(job->query, &needs, course))
            return TW_OK;
        evaluation->samples = course->steered == steered ? evaluation->samples : 0;
    }
    evaluation->piloted = false;
    return simulate_in_stages(job, runner, error);
}

tw_status tw_evaluate(tw_evaluation *evaluation, tw_error *error) {
    const tw_query *query = evaluation->query;
    evaluator job;
    tw_runner runner;
    evaluation->complete = true;
    evaluation->reported = tw_seconds();
    evaluation->warnings.arena = tw_json_arena();
    TW_TRY(start(evaluation, &query->run, NULL, &job, &runner, error));
    evaluation->cells = job.figures;
    job.inspect = evaluation->inspect;
    job.context = evaluation->context;
    if (!job.inspect && tw_start_compounding(query, &evaluation->compounding))
        return compound_in_stages(&job, &runner, error);
    return simulate_in_stages(&job, &runner, error);
}

tw_status tw_inspect_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                             tw_inspector *inspect, void *context, tw_figures **figures, tw_error *error) {
    evaluator job;
    tw_runner runner;
    TW_TRY(start(evaluation, run, label, &job, &runner, error));
    *figures = job.figures;
    job.inspect = inspect;
    job.context = context;
    if (evaluation->complete)
        TW_TRY(run_stage(&job, evaluation->samples, evaluation->runner ? &runner : NULL, error));
    if (!evaluation->complete || !greatest_needs(&job).negative)
        return TW_OK;
    /* Terms hid losses below 0 from the query's own cells. These others come from as many plain years. */
    tw_evaluation years = *evaluation;
    start_method(&years, TW_PLAIN);
    job.result = &years;
    TW_TRY(run_stage(&job, evaluation->samples, evaluation->runner ? &runner : NULL, error));
    evaluation->complete = years.complete;
    evaluation->simulated = years.simulated;
    return TW_OK;
}

tw_status tw_evaluate_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                              tw_figures **figures, tw_error *error) {
    TW_TRY(tw_inspect_further(evaluation, run, label, NULL, NULL, figures, error));
    if (evaluation->complete && evaluation->further)
        evaluation->further(evaluation->context, run, *figures);
    return TW_OK;
}
