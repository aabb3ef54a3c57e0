#include "core/risk/simulate.h"

#include <pthread.h>

#include "core/risk/atoms.h"
#include "core/risk/histogram.h"
#include "core/risk/pairing.h"
#include "core/risk/sampler.h"

enum {
    MOST_CELLS_IN_A_PASS = 2048,
    MOST_PRIVATE_HISTOGRAMS = 256, /* beyond this, threads share them: they then seldom want the same one */
    CELLS_IN_A_DELIVERY = 64,
    MOST_TASKS_IN_A_ROUND = 1024
};

typedef struct {
    _Alignas(64) pthread_mutex_t lock;
    tw_histogram histogram;
    tw_atoms atoms; /* in its place, for given years */
} slot;

/* One pass over the samples, for as many cells as fit in memory. */
typedef struct {
    tw_run run; /* with those cells alone */
    const tw_simulation *simulation;
    const tw_runner *runner;
    size_t first_cell;
    size_t copies;
    size_t slot_count;
    slot *slots; /* [cell * copies + copy] */
    size_t workers;
    tw_sampler *samplers;
    tw_arena sampler_memory;
    tw_pairing pairing; /* of the cohort under way, if the run is joined */
    tw_arena pairing_memory;
    uint64_t first_block, end_block, blocks_in_a_task; /* of the round under way */
    size_t delivered;
    tw_bytes encoded[CELLS_IN_A_DELIVERY];
} pass;

static void empty(slot *target) {
    tw_histogram_free(&target->histogram);
    tw_atoms_free(&target->atoms);
}

static size_t bytes_in(const slot *target) {
    return target->histogram.bytes + target->atoms.others.capacity;
}

/* Adds those of the block that the worker has drawn which are among the simulation's samples. */
static tw_status add_block(const pass *p, uint64_t block, size_t worker, tw_error *error) {
    const tw_sampler *sampler = &p->samplers[worker];
    const size_t cells = p->run.cell_count;
    const uint64_t start = block * TW_BLOCK;
    const size_t from = p->simulation->from > start ? p->simulation->from - start : 0;
    const size_t to = p->simulation->to - start < TW_BLOCK ? p->simulation->to - start : TW_BLOCK;
    const uint64_t *weights = sampler->years.weights ? sampler->years.weights + from : NULL;
    for (size_t i = 0; i < cells; i++) {
        const size_t cell = (i + worker * cells / p->workers) % cells;
        slot *target = &p->slots[cell * p->copies + worker % p->copies];
        pthread_mutex_lock(&target->lock);
        const tw_status status =
            p->run.model->source->years
                ? tw_atoms_add(&target->atoms, to - from, sampler->values[cell] + from, weights, error)
                : tw_histogram_add(&target->histogram, to - from, sampler->values[cell] + from, weights,
                                   error);
        pthread_mutex_unlock(&target->lock);
        TW_TRY(status);
    }
    return TW_OK;
}

/* The origins come from block 0 whichever samples are asked for, so that all parts of a run can be merged.
 * Earlier histograms have them already. Its years are not yet paired, so a joined run draws it again. */
static tw_status simulate_first_block(void *context, size_t task, size_t worker, tw_error *error) {
    (void)task;
    const pass *p = context;
    const tw_bytes *earlier = p->simulation->from >= TW_BLOCK ? p->simulation->earlier : NULL;
    if (!earlier)
        TW_TRY(tw_sample_unless_stopped(&p->samplers[worker], 0, p->runner, error));
    for (size_t cell = 0; cell < p->run.cell_count; cell++) {
        const double origin = earlier ? tw_histogram_read(&earlier[p->first_cell + cell]).head.origin
                                      : tw_histogram_origin(p->samplers[worker].values[cell]);
        for (size_t copy = 0; copy < p->copies; copy++)
            p->slots[cell * p->copies + copy].histogram.head.origin = origin;
    }
    return p->simulation->from < TW_BLOCK && !tw_run_is_joined(&p->run) ? add_block(p, 0, worker, error)
                                                                        : TW_OK;
}

static tw_status simulate_blocks(void *context, size_t task, size_t worker, tw_error *error) {
    const pass *p = context;
    const uint64_t first = p->first_block + task * p->blocks_in_a_task;
    for (uint64_t block = first; block < first + p->blocks_in_a_task && block < p->end_block; block++) {
        TW_TRY(tw_sample_unless_stopped(&p->samplers[worker], block, p->runner, error));
        TW_TRY(add_block(p, block, worker, error));
    }
    return TW_OK;
}

static tw_status make_samplers(pass *p, tw_error *error) {
    tw_arena_free(&p->sampler_memory);
    p->samplers = TW_NEW(&p->sampler_memory, tw_sampler, p->workers);
    TW_CHECK_MEMORY(&p->sampler_memory, error);
    for (size_t worker = 0; worker < p->workers; worker++)
        TW_TRY(tw_sampler_create(&p->run, &p->sampler_memory, &p->samplers[worker], error));
    return TW_OK;
}

/* Over the limit, the last cells are given up until there is some room to grow. */
static tw_status keep_within_memory(pass *p, tw_error *error) {
    size_t bytes = 0;
    for (size_t i = 0; i < p->run.cell_count * p->copies; i++)
        bytes += bytes_in(&p->slots[i]);
    if (bytes <= p->simulation->memory || p->run.cell_count == 1)
        return TW_OK;
    while (p->run.cell_count > 1 && bytes > p->simulation->memory / 4 * 3) {
        p->run.cell_count--;
        for (size_t copy = 0; copy < p->copies; copy++) {
            bytes -= bytes_in(&p->slots[p->run.cell_count * p->copies + copy]);
            empty(&p->slots[p->run.cell_count * p->copies + copy]);
        }
    }
    return make_samplers(p, error);
}

/* A round stays within one cohort. */
static tw_status pair_round(pass *p, tw_error *error) {
    if (p->first_block * TW_BLOCK >= p->pairing.to) {
        tw_arena_free(&p->pairing_memory);
        TW_TRY(tw_pair_years(&p->run, p->first_block * TW_BLOCK, p->runner, &p->pairing_memory, &p->pairing,
                             error));
    }
    const uint64_t end = (p->pairing.to + TW_BLOCK - 1) / TW_BLOCK;
    p->end_block = p->end_block < end ? p->end_block : end;
    for (size_t worker = 0; worker < p->workers; worker++)
        p->samplers[worker].years.pairing = &p->pairing;
    return TW_OK;
}

static tw_status show_first_cell(const pass *p, tw_error *error) {
    const tw_simulation *simulation = p->simulation;
    if (!simulation->preview || p->first_cell > 0 || p->run.model->source->years ||
        !simulation->preview->is_due(simulation->context))
        return TW_OK;
    tw_histogram sum = {.head.weighted = p->run.proposal != NULL};
    tw_bytes encoded = {0};
    tw_status status = simulation->earlier ? tw_histogram_absorb(&sum, simulation->earlier, error) : TW_OK;
    for (size_t copy = 0; status == TW_OK && copy < p->copies; copy++) {
        status = tw_histogram_encode(&p->slots[copy].histogram, &encoded, error);
        status = status == TW_OK ? tw_histogram_absorb(&sum, &encoded, error) : status;
        encoded.length = 0;
    }
    status = status == TW_OK ? tw_histogram_encode(&sum, &encoded, error) : status;
    status = status == TW_OK ? simulation->preview->show(simulation->context, &encoded, error) : status;
    tw_histogram_free(&sum);
    tw_bytes_free(&encoded);
    return status;
}

/* Rounds start short and double, because histograms grow fastest at first. */
static tw_status draw(pass *p, size_t cells_in_all, const tw_runner *runner, tw_error *error) {
    const tw_runner quiet = tw_runner_part(runner, 0, 0);
    TW_TRY(tw_parallel(&quiet, 1, simulate_first_block, p, error));
    const bool joined = tw_run_is_joined(&p->run);
    const uint64_t first = p->simulation->from < TW_BLOCK && !joined ? 1 : p->simulation->from / TW_BLOCK;
    const uint64_t end = (p->simulation->to + TW_BLOCK - 1) / TW_BLOCK;
    const double events = (p->run.table_count > 0) + tw_events_in_a_sample(&p->run);
    const uint64_t longest_task =
        1 + (uint64_t)(256 / (events * (double)(p->run.input_count + p->run.cell_count)));
    const uint64_t longest_round = MOST_TASKS_IN_A_ROUND * longest_task;
    uint64_t round = p->slot_count > MOST_PRIVATE_HISTOGRAMS ? p->workers : 64 * p->workers;
    for (p->first_block = first; p->first_block < end; p->first_block = p->end_block) {
        p->end_block = end - p->first_block < round ? end : p->first_block + round;
        if (joined)
            TW_TRY(pair_round(p, error));
        p->blocks_in_a_task = round >= 4 * p->workers * longest_task ? longest_task : 1;
        const double before = (double)p->first_cell / (double)cells_in_all;
        const double scale = (double)p->run.cell_count / (double)cells_in_all / (double)(end - first);
        const tw_runner part = tw_runner_part(runner, before + scale * (double)(p->first_block - first),
                                              before + scale * (double)(p->end_block - first));
        TW_TRY(tw_parallel(&part, (p->end_block - p->first_block - 1) / p->blocks_in_a_task + 1,
                           simulate_blocks, p, error));
        if (p->end_block < end) {
            TW_TRY(keep_within_memory(p, error));
            TW_TRY(show_first_cell(p, error));
        }
        round = 2 * round < longest_round ? 2 * round : longest_round;
    }
    return TW_OK;
}

static tw_status encode_cell(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    pass *p = context;
    const size_t cell = p->delivered + index;
    slot *slots = p->slots + cell * p->copies;
    tw_bytes *encoded = &p->encoded[index];
    if (p->run.model->source->years) {
        encoded->length = 0;
        const tw_status status = tw_atoms_encode(&slots->atoms, encoded, error);
        empty(slots);
        return status;
    }
    if (p->simulation->earlier)
        TW_TRY(
            tw_histogram_absorb(&slots[0].histogram, &p->simulation->earlier[p->first_cell + cell], error));
    for (size_t copy = p->copies; copy-- > 0;) {
        encoded->length = 0;
        TW_TRY(tw_histogram_encode(&slots[copy].histogram, encoded, error));
        tw_histogram_free(&slots[copy].histogram);
        if (copy > 0)
            TW_TRY(tw_histogram_absorb(&slots[0].histogram, encoded, error));
    }
    return TW_OK;
}

static tw_status deliver(pass *p, const tw_runner *runner, tw_error *error) {
    const tw_runner quiet = tw_runner_part(runner, 0, 0);
    for (; p->delivered < p->run.cell_count; p->delivered += CELLS_IN_A_DELIVERY) {
        const size_t left = p->run.cell_count - p->delivered;
        const size_t count = left < CELLS_IN_A_DELIVERY ? left : CELLS_IN_A_DELIVERY;
        TW_TRY(tw_parallel(&quiet, count, encode_cell, p, error));
        TW_TRY(p->simulation->sink(p->simulation->context, p->first_cell + p->delivered, count, p->encoded,
                                   error));
    }
    return TW_OK;
}

static tw_status make_pass(pass *p, size_t cells_in_all, const tw_runner *runner, tw_error *error) {
    tw_arena arena = {0};
    p->workers = runner->workers;
    p->copies = p->run.cell_count * p->workers <= MOST_PRIVATE_HISTOGRAMS && !p->run.model->source->years
                    ? p->workers
                    : 1;
    p->slot_count = p->run.cell_count * p->copies;
    p->slots = TW_NEW(&arena, slot, p->slot_count);
    TW_CHECK_MEMORY(&arena, error);
    for (size_t i = 0; i < p->slot_count; i++)
        p->slots[i] =
            (slot){.lock = PTHREAD_MUTEX_INITIALIZER, .histogram.head.weighted = p->run.proposal != NULL};
    tw_status status = make_samplers(p, error);
    if (status == TW_OK)
        status = draw(p, cells_in_all, runner, error);
    tw_arena_free(&p->sampler_memory);
    tw_arena_free(&p->pairing_memory);
    if (status == TW_OK)
        status = deliver(p, runner, error);
    for (size_t i = 0; i < p->slot_count; i++)
        empty(&p->slots[i]);
    for (size_t i = 0; i < CELLS_IN_A_DELIVERY; i++)
        tw_bytes_free(&p->encoded[i]);
    tw_arena_free(&arena);
    return status;
}

tw_status tw_simulate(const tw_run *run, const tw_simulation *simulation, const tw_runner *runner,
                      tw_error *error) {
    size_t hoped = MOST_CELLS_IN_A_PASS;
    for (size_t done = 0; done < run->cell_count;) {
        pass p = {.run = *run, .simulation = simulation, .runner = runner, .first_cell = done};
        p.run.cells += done;
        p.run.cell_count = run->cell_count - done < hoped ? run->cell_count - done : hoped;
        TW_TRY(make_pass(&p, run->cell_count, runner, error));
        done += p.run.cell_count;
        hoped = 3 * p.run.cell_count / 2 + 1 < MOST_CELLS_IN_A_PASS ? 3 * p.run.cell_count / 2 + 1
                                                                    : MOST_CELLS_IN_A_PASS;
    }
    return TW_OK;
}
