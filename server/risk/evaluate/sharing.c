#include "server/risk/evaluate/sharing.h"

#include <string.h>

#include "core/numeric/optimise.h"
#include "core/risk/histogram.h"
#include "core/risk/pairing.h"
#include "server/process/log.h"
#include "server/risk/evaluate/method.h"
#include "server/risk/plan/run_file.h"

/* The service holds this many histograms at once. More cells are further passes over the samples. */
enum {
    CELLS_AT_ONCE = 512
};

typedef struct {
    const tw_query *query;
    tw_run run;
    uint64_t from, to;
    size_t count;
    tw_bytes *merged;
    const tw_simulation *previewed; /* NULL, but for the first cells */
    const tw_bytes *result;         /* being merged, with where each cell's histogram starts */
    size_t starts[CELLS_AT_ONCE + 1];
} division;

/* A result is each cell's histogram, after its length. */
static tw_status append(void *context, size_t first, size_t count, tw_bytes *encoded, tw_error *error) {
    (void)first;
    tw_bytes *result = context;
    for (size_t i = 0; i < count; i++) {
        tw_bytes_append(result, &encoded[i].length, sizeof encoded[i].length);
        tw_bytes_append(result, encoded[i].data, encoded[i].length);
    }
    return result->failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static uint64_t start_of(const division *d, size_t index) {
    if (index == 0 || index == d->count)
        return index == 0 ? d->from : d->to;
    if (tw_run_is_joined(&d->run))
        return index * TW_COHORT;
    return (d->from + (d->to - d->from) * index / d->count) / TW_BLOCK * TW_BLOCK;
}

static tw_status simulate_shard(void *context, size_t index, const tw_runner *runner, tw_bytes *result,
                                tw_error *error) {
    const division *d = context;
    return tw_simulate(&d->run,
                       &(tw_simulation){start_of(d, index), start_of(d, index + 1), NULL, TW_HISTOGRAM_MEMORY,
                                        append, result, NULL},
                       runner, error);
}

static tw_status merge_cell(void *context, size_t cell, size_t worker, tw_error *error) {
    (void)worker;
    const division *d = context;
    const size_t start = d->starts[cell] + sizeof(size_t);
    tw_histogram histogram = {.head.weighted = d->run.proposal != NULL};
    tw_status status = tw_histogram_absorb(
        &histogram, &(tw_bytes){.data = d->result->data + start, .length = d->starts[cell + 1] - start},
        error);
    if (status == TW_OK && d->merged[cell].length > 0)
        status = tw_histogram_absorb(&histogram, &d->merged[cell], error);
    d->merged[cell].length = 0;
    status = status == TW_OK ? tw_histogram_encode(&histogram, &d->merged[cell], error) : status;
    tw_histogram_free(&histogram);
    return status;
}

static tw_status merge(void *context, size_t index, const tw_runner *runner, tw_bytes *result,
                       tw_error *error) {
    (void)index;
    division *d = context;
    d->result = result;
    for (size_t cell = 0; cell < d->run.cell_count; cell++) {
        const size_t left = result->length - d->starts[cell];
        size_t length = SIZE_MAX;
        if (left >= sizeof length)
            memcpy(&length, result->data + d->starts[cell], sizeof length);
        if (left < sizeof length || length > left - sizeof length)
            return TW_FAIL(error, TW_FAILED, "damaged_result", "a worker's result is damaged");
        d->starts[cell + 1] = d->starts[cell] + sizeof length + length;
    }
    TW_TRY(tw_parallel(runner, d->run.cell_count, merge_cell, d, error));
    const tw_simulation *whole = d->previewed;
    return whole && whole->preview->is_due(whole->context)
               ? whole->preview->show(whole->context, d->merged, error)
               : TW_OK;
}

static tw_status share(const tw_broker *broker, division *d, const tw_runner *runner, tw_error *error) {
    const tw_division sent = {
        .from = d->from, .to = d->to, .count = d->count, .run = tw_run_write(d->query, &d->run)};
    return tw_send_shards(broker, d->query, &sent,
                          (tw_shards){.run = simulate_shard, .take = merge, .context = d}, runner, error);
}

/* Times a few blocks, and aims at 64 shards of 0.05 to 2 s on one thread; longer where there is much to
 * merge. A cohort is paired as a whole, and given years take less time to read than to send. */
static tw_status count_shards(division *d, const tw_runner *runner, tw_error *error) {
    if (tw_run_is_joined(&d->run) || d->run.model->source->years) {
        d->count = d->run.model->source->years ? 1 : tw_cohort_count(&d->run);
        return TW_OK;
    }
    const tw_runner quiet = tw_runner_part(runner, 0, 0);
    const double samples = (double)(d->to - d->from);
    double seconds = 0;
    uint64_t tried = runner->workers * TW_BLOCK / 4;
    while (seconds < 0.02 && (double)tried < samples / 16) {
        tw_bytes unused = {0};
        const double started = tw_seconds();
        tried *= 4;
        const tw_status status =
            tw_simulate(&d->run, &(tw_simulation){0, tried, NULL, TW_HISTOGRAM_MEMORY, append, &unused, NULL},
                        &quiet, error);
        tw_bytes_free(&unused);
        TW_TRY(status);
        seconds = tw_seconds() - started;
    }
    seconds *= (double)runner->workers * samples / (double)tried;
    const double each = tw_clamp(seconds / 64, (tw_interval){0.05, 2}) + 0.005 * (double)d->run.cell_count;
    d->count = (size_t)fmin(fmin(seconds / each, samples / (4 * TW_BLOCK)), 100000);
    return TW_OK;
}

static tw_status share_cells(const tw_broker *broker, division *d, const tw_simulation *simulation,
                             size_t first, const tw_runner *runner, tw_error *error) {
    tw_bytes merged[CELLS_AT_ONCE] = {0};
    tw_status status = TW_OK;
    for (size_t i = 0; simulation->earlier && i < d->run.cell_count; i++) {
        tw_bytes_append(&merged[i], simulation->earlier[first + i].data,
                        simulation->earlier[first + i].length);
        status = merged[i].failed ? TW_OUT_OF_MEMORY(error) : status;
    }
    d->merged = merged;
    d->previewed = first == 0 && simulation->preview ? simulation : NULL;
    status = status == TW_OK ? share(broker, d, runner, error) : status;
    status = status == TW_OK ? simulation->sink(simulation->context, first, d->run.cell_count, merged, error)
                             : status;
    for (size_t i = 0; i < d->run.cell_count; i++)
        tw_bytes_free(&merged[i]);
    d->merged = NULL;
    return status;
}

tw_status tw_share_simulation(const tw_broker *broker, const tw_query *query, const tw_run *run,
                              const tw_simulation *simulation, const tw_runner *runner, tw_error *error) {
    division d = {query, *run, simulation->from, .to = simulation->to};
    const size_t cells = run->cell_count;
    d.run.cell_count = cells < CELLS_AT_ONCE ? cells : CELLS_AT_ONCE;
    if (tw_workers_ready(broker))
        TW_TRY(count_shards(&d, runner, error));
    if (d.count < 2)
        return tw_simulate(run, simulation, runner, error);
    for (size_t first = 0; first < cells; first += d.run.cell_count) {
        d.run.cells = run->cells + first;
        d.run.cell_count = cells - first < CELLS_AT_ONCE ? cells - first : CELLS_AT_ONCE;
        const tw_runner part = tw_runner_part(runner, (double)first / (double)cells,
                                              (double)(first + d.run.cell_count) / (double)cells);
        TW_TRY(share_cells(broker, &d, simulation, first, &part, error));
    }
    return TW_OK;
}

/* The pilot of importance sampling is repeated, not sent: it is brief, and gives the same proposal. */
tw_status tw_open_simulation(const tw_query *query, const tw_division *sent, const tw_runner *runner,
                             tw_shards *shards, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    division *d = TW_NEW(arena, division, 1);
    TW_CHECK_MEMORY(arena, error);
    *d = (division){
        .query = query, .run = query->run, .from = sent->from, .to = sent->to, .count = sent->count};
    *shards = (tw_shards){.count = d->count, .run = simulate_shard, .context = d};
    d->run.samples = sent->to;
    TW_TRY(tw_run_read(query, sent->run, &d->run, error));
    const bool steered = query->importance || tw_get_flag(sent->run, "steered");
    return steered ? tw_find_proposal(query, runner, &d->run.proposal, error) : TW_OK;
}
