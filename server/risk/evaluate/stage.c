#include "server/risk/evaluate/stage.h"

#include "core/risk/histogram.h"
#include "core/risk/listed.h"
#include "core/risk/pairing.h"
#include "server/process/log.h"
#include "server/risk/evaluate/keys.h"
#include "server/risk/evaluate/method.h"
#include "server/risk/evaluate/sharing.h"
#include "server/risk/evaluate/so_far.h"

/* A stage's histograms are kept for the next to extend, up to this size; past it, that one starts afresh. */
#define MOST_KEPT_BYTES ((size_t)32 << 20)

static tw_cache_entry entry_for(const tw_stages *job, size_t cell, const tw_bytes *histogram) {
    const char *prefix =
        tw_arena_format(job->arena, "%s %llu %s", job->result->settings,
                        (unsigned long long)job->result->samples, job->label ? job->label : "");
    if (job->result->method == TW_COMPOUND)
        prefix = tw_arena_format(job->arena, "%s %s", prefix,
                                 tw_compounding_key(job->query, &job->result->compounding));
    return tw_cell_entry(job->query->model, job->cells.run, cell, prefix, histogram);
}

static tw_status measure(const tw_stages *job, size_t cell, const tw_bytes *encoded, tw_arena *scratch,
                         tw_error *error) {
    return tw_measure(job->result, &job->cells, cell, encoded, scratch, error);
}

static void keep(tw_stages *job, size_t cell, const tw_bytes *encoded) {
    job->kept_bytes += encoded->length;
    if (job->extends && job->kept_bytes <= MOST_KEPT_BYTES)
        job->kept[cell] = (tw_bytes){.data = TW_COPY(job->arena, encoded->data, encoded->length),
                                     .length = encoded->length};
}

static tw_status measure_delivered(void *context, size_t index, tw_arena *scratch, tw_error *error) {
    const tw_stages *job = context;
    return measure(job, job->missing[job->first + index], &job->encoded[index], scratch, error);
}

static bool is_due(void *context) {
    const tw_stages *job = context;
    return job->cells.run == &job->query->run && tw_estimate_is_due(job->result);
}

/* The figures are replaced when the whole histogram arrives. */
static tw_status show(void *context, const tw_bytes *encoded, tw_error *error) {
    const tw_stages *job = context;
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
    tw_stages *job = context;
    const tw_runner quiet = tw_runner_part(job->result->runner, 0, 0);
    job->first = first;
    job->encoded = encoded;
    TW_TRY(tw_parallel_with_arenas(&quiet, count, measure_delivered, job, error));
    if (first == 0 && job->cells.run == &job->query->run)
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
static tw_status look_up(tw_stages *job, size_t cell, bool *found, tw_error *error) {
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
static tw_status simulate_events(const tw_stages *job, const tw_run *years, tw_simulation simulation,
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

tw_status tw_run_stage(tw_stages *job, uint64_t samples, const tw_runner *runner, tw_error *error) {
    const tw_query *query = job->query;
    const size_t cells = job->cells.run->cell_count;
    const uint64_t drawn = job->extends && job->kept_bytes <= MOST_KEPT_BYTES ? job->result->samples : 0;
    tw_cell *wanted = TW_NEW(job->arena, tw_cell, cells);
    tw_bytes *earlier = TW_NEW(job->arena, tw_bytes, cells);
    TW_CHECK_MEMORY(job->arena, error);
    job->result->samples = samples;
    job->kept_bytes = 0;
    tw_run run = *job->cells.run;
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
        wanted[run.cell_count++] = job->cells.run->cells[cell];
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

tw_status tw_start_stages(tw_evaluation *evaluation, const tw_run *run, const char *label, tw_stages *job,
                          tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const size_t cells = run->cell_count;
    const size_t levels = evaluation->query->level_count;
    *job = (tw_stages){.result = evaluation,
                       .query = evaluation->query,
                       .arena = arena,
                       .cells = {.run = run, .figures = TW_NEW(arena, tw_figures, cells)},
                       .label = label,
                       .kept = TW_NEW(arena, tw_bytes, cells),
                       .missing = TW_NEW(arena, size_t, cells)};
    tw_tail *tails = TW_NEW(arena, tw_tail, cells * levels);
    TW_CHECK_MEMORY(arena, error);
    for (size_t cell = 0; cell < cells; cell++)
        job->cells.figures[cell].tails = tails + cell * levels;
    return TW_OK;
}
