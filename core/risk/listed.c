#include "core/risk/listed.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/numeric/sort.h"
#include "core/risk/events.h"
#include "core/risk/single_events.h"

/* Well within the least tolerance. It is a bound: the error itself is mostly a sixth of this or less. */
static const double grid_error = 4e-4;

enum {
    MOST_CELLS_IN_A_PASS = 64,
    BLOCKS_IN_A_TASK = 16
};

/* One pass over the events, for as many cells as fit in memory. */
typedef struct {
    tw_run run;    /* of years, with those cells alone */
    tw_run events; /* the same, by single events */
    size_t level_count;
    const double *levels;
    size_t count;
    double *chances;
    double *losses;      /* [cell * count + event] */
    tw_events *pipeline; /* for each worker */
    tw_treaty_year **treaties;
    tw_bytes encoded[MOST_CELLS_IN_A_PASS];
} pass;

size_t tw_listed_events(const tw_run *run) {
    const tw_event_source *source = run->model->source;
    return source->type->list ? source->type->list(source, SIZE_MAX, NULL, NULL) : 0;
}

static double view_of(const tw_terms *terms, size_t view, double gross, tw_treaty_year *year) {
    if (view < TW_CEDED || gross == 0)
        return gross;
    memset(year, 0, tw_treaty_year_size(terms));
    tw_treaty_event(terms, gross, year);
    return tw_treaty_view(terms, year, view, false);
}

static tw_status list_losses(void *context, size_t task, size_t worker, tw_error *error) {
    (void)error;
    const pass *p = context;
    const tw_event_source *source = p->run.model->source;
    tw_events *events = &p->pipeline[worker];
    const size_t start = task * BLOCKS_IN_A_TASK * TW_BLOCK;
    for (size_t first = start; first < p->count && first < start + BLOCKS_IN_A_TASK * TW_BLOCK;
         first += TW_BLOCK) {
        source->type->list(source, first, p->chances + first, events->inputs);
        tw_events_add_losses(events);
        for (size_t cell = 0; cell < p->run.cell_count; cell++) {
            const tw_loss *loss = &p->run.cells[cell].loss;
            const double *sums = events->sums + tw_events_sum_of(events, loss) * TW_BLOCK;
            for (size_t k = 0; k < TW_BLOCK && first + k < p->count; k++)
                p->losses[cell * p->count + first + k] =
                    view_of(p->run.terms, loss->view, sums[k], p->treaties[worker]);
        }
    }
    return TW_OK;
}

static void add_event(tw_distribution *event, double loss, double chance) {
    tw_slice *last = event->slices + event->count - (event->count > 0);
    if (event->count == 0 || last->loss.value != loss) {
        const double above = last->weight_to_here;
        last = &event->slices[event->count++];
        *last = (tw_slice){.loss = {loss, loss, loss}, .weight_to_here = above};
    }
    last->weight += chance;
    last->weight_to_here += chance;
}

/* The total's losses come in order. A net loss may round to just below 0. */
static tw_status distribution_of(const pass *p, const double *losses, tw_arena *scratch,
                                 tw_distribution *event, tw_error *error) {
    size_t hits = 0;
    double missed = 0;
    bool falling = true;
    for (size_t i = 0; i < p->count; i++) {
        hits += losses[i] > 0;
        missed += losses[i] > 0 ? 0 : p->chances[i];
        falling &= i == 0 || losses[i] <= losses[i - 1];
    }
    *event = (tw_distribution){.unit_weight = 1, .slices = TW_NEW(scratch, tw_slice, hits + 1)};
    tw_keyed *order = falling ? NULL : TW_NEW(scratch, tw_keyed, 2 * hits + 1);
    TW_CHECK_MEMORY(scratch, error);
    for (size_t i = 0, k = 0; order && i < p->count; i++)
        if (losses[i] > 0)
            order[k++] = (tw_keyed){-losses[i], i};
    if (order)
        tw_sort_keyed(order, hits);
    for (size_t k = 0; k < hits; k++)
        add_event(event, losses[order ? order[k].index : k], p->chances[order ? order[k].index : k]);
    if (hits < p->count)
        add_event(event, 0, missed);
    if (!(event->slices[0].loss.value < 1e150))
        return TW_FAIL(error, TW_INVALID, "loss_overflow", "the table's losses are too large to add up");
    return TW_OK;
}

static tw_status compound_cell(void *context, size_t cell, tw_arena *scratch, tw_error *error) {
    pass *p = context;
    tw_distribution event;
    TW_TRY(distribution_of(p, p->losses + cell * p->count, scratch, &event, error));
    tw_compound_task task = {
        .event = &event, .level_count = p->level_count, .levels = p->levels, .grid_error = grid_error};
    tw_compounded year = {.tails = TW_NEW(scratch, tw_tail, p->level_count),
                          .details = TW_NEW(scratch, tw_var_detail, p->level_count)};
    TW_CHECK_MEMORY(scratch, error);
    tw_count_events_of(&p->run, &p->run.cells[cell], &task);
    TW_TRY(tw_compound(&task, scratch, &year, error));
    tw_bytes_append(&p->encoded[cell], &year.mean, sizeof year.mean);
    tw_bytes_append(&p->encoded[cell], &year.sd, sizeof year.sd);
    tw_bytes_append(&p->encoded[cell], year.tails, p->level_count * sizeof *year.tails);
    return p->encoded[cell].failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

tw_status tw_read_listed(const tw_bytes *encoded, size_t level_count, tw_compounded *year, tw_error *error) {
    const size_t head = sizeof year->mean + sizeof year->sd;
    if (encoded->length != head + level_count * sizeof *year->tails)
        return TW_FAIL(error, TW_FAILED, "damaged_histogram", "stored figures are damaged");
    memcpy(&year->mean, encoded->data, sizeof year->mean);
    memcpy(&year->sd, encoded->data + sizeof year->mean, sizeof year->sd);
    memcpy(year->tails, encoded->data + head, level_count * sizeof *year->tails);
    return TW_OK;
}

static tw_status make_pass(pass *p, const tw_runner *runner, tw_arena *arena, tw_error *error) {
    p->events = tw_run_of_events(&p->run);
    p->events.stream = TW_STREAM_PILOT; /* which makes its blocks steered ones */
    p->chances = TW_NEW(arena, double, p->count);
    p->losses = TW_NEW(arena, double, p->count * p->run.cell_count);
    p->pipeline = TW_NEW(arena, tw_events, runner->workers);
    p->treaties = TW_NEW(arena, tw_treaty_year *, runner->workers);
    TW_CHECK_MEMORY(arena, error);
    for (size_t worker = 0; worker < runner->workers; worker++) {
        p->treaties[worker] =
            p->run.terms ? tw_arena_allocate(arena, 1, tw_treaty_year_size(p->run.terms)) : NULL;
        TW_TRY(tw_events_create(&p->events, arena, &p->pipeline[worker], error));
    }
    const tw_runner parts[] = {tw_runner_part(runner, 0, 0.2), tw_runner_part(runner, 0.2, 1)};
    TW_TRY(tw_parallel(&parts[0], (p->count - 1) / (BLOCKS_IN_A_TASK * TW_BLOCK) + 1, list_losses, p, error));
    return tw_parallel_with_arenas(&parts[1], p->run.cell_count, compound_cell, p, error);
}

tw_status tw_compound_listed(const tw_run *run, size_t level_count, const double *levels,
                             const tw_simulation *simulation, const tw_runner *runner, tw_error *error) {
    const size_t count = tw_listed_events(run);
    const size_t at_once = (size_t)tw_clamp((double)simulation->memory / 2 / sizeof(double) / (double)count,
                                            (tw_interval){1, MOST_CELLS_IN_A_PASS});
    tw_status status = TW_OK;
    for (size_t done = 0; status == TW_OK && done < run->cell_count; done += at_once) {
        pass p = {.run = *run, .level_count = level_count, .levels = levels, .count = count};
        p.run.cells += done;
        p.run.cell_count = run->cell_count - done < at_once ? run->cell_count - done : at_once;
        const tw_runner part = tw_runner_part(runner, (double)done / (double)run->cell_count,
                                              (double)(done + p.run.cell_count) / (double)run->cell_count);
        tw_arena arena = {0};
        status = make_pass(&p, &part, &arena, error);
        tw_arena_free(&arena);
        if (status == TW_OK)
            status = simulation->sink(simulation->context, done, p.run.cell_count, p.encoded, error);
        for (size_t cell = 0; cell < p.run.cell_count; cell++)
            tw_bytes_free(&p.encoded[cell]);
    }
    return status;
}
