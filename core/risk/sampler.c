#include "core/risk/sampler.h"

#include <string.h>

#include "core/numeric/arrays.h"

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
    const tw_run *run = sampler->years.events.run;
    const size_t sum = tw_events_sum_of(&sampler->years.events, loss);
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
                      ? sampler->years.events.sums + sum * TW_BLOCK
                      : TW_NEW(arena, double, TW_BLOCK);
    sampler->series[sampler->series_count] = made;
    latest[sum] = ++sampler->series_count;
    return latest[sum] - 1;
}

static tw_treaty_year *treaty_year(const tw_run *run, const series *s, size_t year) {
    return (tw_treaty_year *)(void *)(s->treaty + year * tw_treaty_year_size(run->terms));
}

static void add_events_to_years(tw_years *years, size_t count) {
    const tw_sampler *sampler = (const tw_sampler *)years;
    const tw_events *events = &years->events;
    const tw_run *run = events->run;
    for (const series *s = sampler->series; s < sampler->series + sampler->series_count; s++) {
        const double *losses = events->sums + s->sum * TW_BLOCK;
        if (losses == s->values || (s->treaty && !s->runs_treaty))
            continue;
        if (!s->treaty && !s->whole && run->basis != TW_OCCURRENCE) {
            for (size_t k = 0; k < count; k++)
                s->values[years->year[k]] += losses[k];
            continue;
        }
        if (s->runs_treaty)
            memset(s->cession, 0, TW_BLOCK * sizeof(double));
        uint16_t hit[TW_BLOCK];
        const size_t found = tw_arrays()->find_nonzero(count, losses, hit);
        for (size_t k = 0; k < found; k++) {
            const double loss = losses[hit[k]];
            const size_t year = years->year[hit[k]];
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

static bool has_event_layers(const tw_terms *terms) {
    return terms && terms->layer_count > 0 && !terms->layers[0].annual;
}

static tw_status keep_in_order(tw_sampler *sampler, tw_arena *arena, tw_error *error) {
    const tw_run *run = sampler->years.events.run;
    return tw_strand_count(run->model->source) > 1 && !sampler->interleaving
               ? tw_interleaving_create(run, arena, &sampler->interleaving, error)
               : TW_OK;
}

tw_status tw_sampler_create(const tw_run *run, tw_arena *arena, tw_sampler *sampler, tw_error *error) {
    size_t derived = 0;
    for (size_t cell = 0; cell < run->cell_count; cell++)
        derived += run->cells[cell].derivation != NULL;
    *sampler =
        (tw_sampler){.values = TW_NEW(arena, const double *, run->cell_count),

                     .series = TW_NEW(arena, series, run->cell_count + derived),
                     .cell_series = tw_arena_allocate(arena, run->cell_count, sizeof *sampler->cell_series),
                     .derived = TW_NEW(arena, double, derived *TW_BLOCK)};
    size_t *latest = TW_NEW(arena, size_t, run->cell_count + derived);
    TW_TRY(tw_years_create(run, arena, &sampler->years, error));
    sampler->years.take = add_events_to_years;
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
    return has_event_layers(run->terms) ? keep_in_order(sampler, arena, error) : TW_OK;
}

tw_status tw_sampler_watch(tw_sampler *sampler, void (*on_events)(const tw_sampler *, size_t, void *),
                           void *context, tw_arena *arena, tw_error *error) {
    sampler->on_events = on_events;
    sampler->context = context;
    return keep_in_order(sampler, arena, error);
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
    const tw_run *run = sampler->years.events.run;
    const series *end = sampler->series + sampler->series_count;
    for (const series *s = sampler->series; s < end; s++) {
        if (s->runs_treaty)
            memset(s->treaty, 0, TW_BLOCK * tw_treaty_year_size(run->terms));
        if (s->whole)
            memset(s->ceded, 0, TW_BLOCK * sizeof(double));
        if (run->table_count > 0 || s->whole)
            memset(s->values, 0, TW_BLOCK * sizeof(double));
    }
    TW_TRY(sampler->interleaving ? tw_interleave(sampler->interleaving, &sampler->years, block, runner, error)
                                 : tw_years_run(&sampler->years, block, runner, error));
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
