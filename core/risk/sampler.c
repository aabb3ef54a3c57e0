#include "core/risk/sampler.h"

#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "core/risk/proposal.h"

/* One view of one sum, by year; or that sum's share in the ceded or net loss of a larger one. */
typedef struct tw_year_series {
    size_t sum, view;
    const struct tw_year_series *whole; /* NULL unless it is a share */
    double *values;  /* the sum itself, where a sample is one event and there is no treaty to apply */
    char *treaty;    /* a tw_treaty_year for each year; shared by the views of a sum, and run by the first */
    double *cession; /* shared likewise: for each event of a block, the share that it ceded */
    double *ceded;   /* of a share, by year and before annual layers; `values` is gross until the year ends */
    bool runs_treaty;
    size_t earlier; /* another series of the same sum, or SIZE_MAX */
} series;

/* `latest` holds, for each sum, 1 + its latest series. A share comes after its whole. */
static size_t find_series(tw_sampler *sampler, const tw_loss *loss, const series *whole, size_t *latest,
                          tw_arena *arena) {
    const tw_run *run = sampler->events.run;
    const size_t sum = tw_events_sum_of(&sampler->events, loss);
    series made = {.sum = sum, .view = loss->view, .whole = whole, .earlier = latest[sum] - 1};
    for (size_t i = made.earlier; i != SIZE_MAX; i = sampler->series[i].earlier) {
        const series *other = &sampler->series[i];
        if (other->view == loss->view && other->whole == whole)
            return i;
        if (other->treaty && loss->view >= TW_CEDED) {
            made.treaty = other->treaty;
            made.cession = other->cession;
        }
    }
    made.runs_treaty = loss->view >= TW_CEDED && !made.treaty;
    if (made.runs_treaty) {
        made.treaty = tw_arena_allocate(arena, TW_BLOCK, tw_treaty_year_size(run->terms));
        made.cession = TW_NEW(arena, double, TW_BLOCK);
    }
    made.ceded = whole ? TW_NEW(arena, double, TW_BLOCK) : NULL;
    made.values = run->table_count == 0 && loss->view < TW_CEDED && !whole
                      ? sampler->events.sums + sum * TW_BLOCK
                      : TW_NEW(arena, double, TW_BLOCK);
    sampler->series[sampler->series_count] = made;
    latest[sum] = ++sampler->series_count;
    return latest[sum] - 1;
}

tw_status tw_sampler_create(const tw_run *run, tw_arena *arena, tw_sampler *sampler, tw_error *error) {
    size_t derived = 0;
    for (size_t cell = 0; cell < run->cell_count; cell++)
        derived += run->cells[cell].derivation != NULL;
    *sampler =
        (tw_sampler){.values = TW_NEW(arena, const double *, run->cell_count),
                     .weights = run->proposal ? TW_NEW(arena, uint64_t, TW_BLOCK) : NULL,
                     .series = TW_NEW(arena, series, run->cell_count + derived),
                     .cell_series = tw_arena_allocate(arena, run->cell_count, sizeof *sampler->cell_series),
                     .derived = TW_NEW(arena, double, derived *TW_BLOCK),
                     .counts = TW_NEW(arena, uint32_t, run->table_count * TW_BLOCK),
                     .happens = TW_NEW(arena, bool, run->table_count *TW_BLOCK)};
    size_t *latest = TW_NEW(arena, size_t, run->cell_count + derived);
    TW_TRY(tw_events_create(run, arena, &sampler->events, error));
    sampler->events.happens = run->table_count > 1 ? sampler->happens : NULL;
    derived = 0;
    for (size_t cell = 0; cell < run->cell_count; cell++) {
        const tw_derivation *derivation = run->cells[cell].derivation;
        size_t *pair = sampler->cell_series[cell];
        if (derivation)
            pair[1] = find_series(sampler, &derivation->other, NULL, latest, arena);
        pair[0] =
            find_series(sampler, &run->cells[cell].loss,
                        derivation && derivation->pro_rata ? &sampler->series[pair[1]] : NULL, latest, arena);
        sampler->values[cell] =
            derivation ? sampler->derived + TW_BLOCK * derived++ : sampler->series[pair[0]].values;
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static uint64_t weight_of(double density) {
    return (uint64_t)llrint((double)TW_UNIT_WEIGHT / (TW_UNSHIFTED_SHARE + density));
}

void tw_sample_inputs(tw_sampler *sampler, uint64_t block) {
    tw_events *events = &sampler->events;
    const tw_run *run = events->run;
    for (size_t i = 0; i < TW_BLOCK; i++)
        events->numbers[i] = block * TW_BLOCK + i;
    if (run->proposal)
        tw_arrays()->uniforms(run->seed, run->stream + TW_STREAM_MIXTURE, events->numbers, 1,
                              events->choices);
    tw_events_draw_inputs(events);
    for (size_t i = 0; run->proposal && i < TW_BLOCK; i++)
        sampler->weights[i] = weight_of(events->density[i]);
}

static tw_treaty_year *treaty_year(const tw_run *run, const series *s, size_t year) {
    return (tw_treaty_year *)(void *)(s->treaty + year * tw_treaty_year_size(run->terms));
}

static void add_events_to_years(tw_sampler *sampler, size_t count) {
    const tw_events *events = &sampler->events;
    const tw_run *run = events->run;
    for (const series *s = sampler->series; s < sampler->series + sampler->series_count; s++) {
        const double *losses = events->sums + s->sum * TW_BLOCK;
        if (losses == s->values || (s->treaty && !s->runs_treaty))
            continue;
        if (s->runs_treaty)
            memset(s->cession, 0, TW_BLOCK * sizeof(double));
        uint16_t hit[TW_BLOCK];
        const size_t found = tw_arrays()->find_nonzero(count, losses, hit);
        for (size_t k = 0; k < found; k++) {
            const double loss = losses[hit[k]];
            const size_t year = events->numbers[hit[k]] % TW_BLOCK;
            if (s->whole)
                s->ceded[year] += loss * s->whole->cession[hit[k]];
            if (s->treaty)
                s->cession[hit[k]] = tw_treaty_event(run->terms, loss, treaty_year(run, s, year)) / loss;
            else if (run->basis == TW_OCCURRENCE)
                s->values[year] = loss < s->values[year] ? s->values[year] : loss;
            else
                s->values[year] += loss;
        }
    }
    if (sampler->on_events)
        sampler->on_events(sampler, count, sampler->context);
}

/* Importance sampling shifts one of a year's events, picked at random: shifting all would multiply their
 * weights. */
typedef struct {
    uint32_t events[TW_BLOCK];
    _Alignas(64) double mixture[2 * TW_BLOCK]; /* what picks the shift; what picks the event */
    double density[TW_BLOCK];                  /* the mean over the year's events */
} year_block;

static void run_events(tw_sampler *sampler, year_block *years, size_t count) {
    tw_events *events = &sampler->events;
    const tw_run *run = events->run;
    for (size_t k = 0; k < TW_BLOCK && (run->proposal || events->happens); k++) {
        const size_t year = events->numbers[k] % TW_BLOCK;
        const uint64_t ordinal = events->numbers[k] >> TW_ORDINAL_SHIFT;
        for (size_t table = 0; table < run->table_count; table++)
            sampler->happens[table * TW_BLOCK + k] = ordinal < sampler->counts[table * TW_BLOCK + year];
        if (run->proposal)
            events->choices[k] =
                ordinal == (uint64_t)(tw_unfold(years->mixture[TW_BLOCK + year]) * years->events[year])
                    ? years->mixture[year]
                    : TW_TINY;
    }
    tw_events_draw_inputs(events);
    tw_events_add_losses(events);
    add_events_to_years(sampler, count);
    for (size_t k = 0; run->proposal && k < count; k++)
        years->density[events->numbers[k] % TW_BLOCK] +=
            events->density[k] / years->events[events->numbers[k] % TW_BLOCK];
}

/* The years' events are packed into blocks. Each is drawn by its own number, so the packing changes nothing.
 */
static tw_status run_years(tw_sampler *sampler, uint64_t block, const tw_runner *runner, tw_error *error) {
    const tw_run *run = sampler->events.run;
    year_block years = {0};
    _Alignas(64) double uniforms[TW_BLOCK];
    tw_random_block(run->seed, run->stream + TW_STREAM_COUNTS, block * TW_BLOCK, 1, uniforms);
    if (run->proposal)
        tw_random_block(run->seed, run->stream + TW_STREAM_MIXTURE, block * TW_BLOCK, 2, years.mixture);
    for (size_t i = 0; i < run->table_count * TW_BLOCK; i++) {
        sampler->counts[i] = tw_count_at(&run->tables[i / TW_BLOCK], uniforms[i % TW_BLOCK]);
        years.events[i % TW_BLOCK] =
            sampler->counts[i] > years.events[i % TW_BLOCK] ? sampler->counts[i] : years.events[i % TW_BLOCK];
    }
    size_t filled = 0;
    for (size_t year = 0; year < TW_BLOCK; year++) {
        for (uint64_t ordinal = 0; ordinal < years.events[year]; ordinal++) {
            sampler->events.numbers[filled++] = ordinal << TW_ORDINAL_SHIFT | (block * TW_BLOCK + year);
            if (filled < TW_BLOCK)
                continue;
            TW_TRY(tw_runner_check(runner, error));
            run_events(sampler, &years, filled);
            filled = 0;
        }
    }
    if (filled > 0)
        run_events(sampler, &years, filled);
    for (size_t year = 0; run->proposal && year < TW_BLOCK; year++)
        sampler->weights[year] = years.events[year] > 0 ? weight_of(years.density[year]) : TW_UNIT_WEIGHT;
    return TW_OK;
}

static double derive(const tw_derivation *d, double a, double b) {
    switch (d->kind) {
    case TW_IN_TAIL:
        return b < d->bound[0] ? 0 : (a - d->shift) * (b >= d->bound[1] ? 1 : d->share);
    case TW_IN_BAND:
        return b >= d->bound[0] && b <= d->bound[1] ? a - d->shift : 0;
    case TW_GAP:
        return d->scale[0] * a - d->scale[1] * b;
    case TW_GAP_OF_EXCESS:
        return (a > d->bound[0] ? d->scale[0] * (a - d->bound[0]) : 0) -
               (b > d->bound[1] ? d->scale[1] * (b - d->bound[1]) : 0);
    default:
        return (a > d->bound[0] ? d->scale[0] : 0) - (b > d->bound[1] ? d->scale[1] : 0);
    }
}

tw_status tw_sample_unless_stopped(tw_sampler *sampler, uint64_t block, const tw_runner *runner,
                                   tw_error *error) {
    const tw_run *run = sampler->events.run;
    const series *end = sampler->series + sampler->series_count;
    for (const series *s = sampler->series; s < end; s++) {
        if (s->runs_treaty)
            memset(s->treaty, 0, TW_BLOCK * tw_treaty_year_size(run->terms));
        if (s->whole)
            memset(s->ceded, 0, TW_BLOCK * sizeof(double));
        if (run->table_count > 0 || s->whole)
            memset(s->values, 0, TW_BLOCK * sizeof(double));
    }
    if (run->table_count > 0) {
        TW_TRY(run_years(sampler, block, runner, error));
    } else {
        tw_sample_inputs(sampler, block);
        tw_events_add_losses(&sampler->events);
        add_events_to_years(sampler, TW_BLOCK);
    }
    for (const series *s = sampler->series; s < end; s++) {
        for (size_t year = 0; s->whole && year < TW_BLOCK; year++)
            s->values[year] = tw_treaty_share(run->terms, treaty_year(run, s->whole, year), s->whole->view,
                                              s->values[year], s->ceded[year]);
        for (size_t year = 0; s->treaty && year < TW_BLOCK; year++)
            s->values[year] = tw_treaty_view(run->terms, treaty_year(run, s, year), s->view,
                                             run->basis == TW_OCCURRENCE && run->table_count > 0);
    }
    double *out = sampler->derived;
    for (size_t cell = 0; cell < run->cell_count; cell++) {
        const size_t *pair = sampler->cell_series[cell];
        const tw_derivation *derivation = run->cells[cell].derivation;
        for (size_t year = 0; derivation && year < TW_BLOCK; year++)
            *out++ = derive(derivation, sampler->series[pair[0]].values[year],
                            sampler->series[pair[1]].values[year]);
    }
    return TW_OK;
}

void tw_sample_values(tw_sampler *sampler, uint64_t block) {
    tw_error never;
    tw_sample_unless_stopped(sampler, block, &TW_SERIAL, &never);
}
