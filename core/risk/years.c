#include "core/risk/years.h"

#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "core/risk/proposal.h"

tw_status tw_years_create(const tw_run *run, tw_arena *arena, tw_years *years, tw_error *error) {
    const size_t strands = tw_strand_count(run->model->source);
    *years = (tw_years){.weights = tw_is_weighted(run) ? TW_NEW(arena, uint64_t, TW_BLOCK) : NULL,
                        .end_strand = strands,
                        .counts = TW_NEW(arena, uint32_t, run->table_count * TW_BLOCK),
                        .happens = TW_NEW(arena, bool, run->table_count *TW_BLOCK),
                        .chosen_plans = TW_NEW(arena, bool, run->plan_count),
                        .needed = TW_NEW(arena, bool, run->plan_count *strands)};
    TW_TRY(tw_events_create(run, arena, &years->events, error));
    for (size_t i = 0; i < run->plan_count * strands; i++)
        years->needed[i] = strands == 1 || tw_events_need(&years->events, i / strands, i % strands);
    return TW_OK;
}

static uint64_t weight_of(double density) {
    return (uint64_t)llrint((double)TW_UNIT_WEIGHT / (TW_UNSHIFTED_SHARE + density));
}

void tw_years_draw_inputs(tw_years *years, uint64_t block) {
    tw_events *events = &years->events;
    const tw_run *run = events->run;
    for (size_t i = 0; i < TW_BLOCK; i++) {
        events->numbers[i] = block * TW_BLOCK + i;
        years->year[i] = (uint16_t)i;
    }
    if (run->proposal)
        tw_arrays()->uniforms(run->seed, run->stream + TW_STREAM_MIXTURE, events->numbers, 1,
                              events->choices);
    tw_events_draw_inputs(events);
    for (size_t i = 0; run->proposal && i < TW_BLOCK; i++)
        years->weights[i] = weight_of(events->density[i]);
}

/* Given years are taken in their own order; but beside other strands at random, to be independent of them. */
void tw_years_count(tw_years *years, size_t strand, uint64_t block, const uint32_t *order,
                    tw_strand_years *own) {
    const tw_run *run = years->events.run;
    const tw_given_years *given = tw_strand(run->model->source, strand).source->years;
    _Alignas(64) double uniforms[TW_BLOCK];
    for (size_t i = 0; i < TW_BLOCK; i++) {
        own->numbers[i] = block * TW_BLOCK + i;
        own->events[i] = 0;
    }
    for (size_t i = 0; order && i < TW_BLOCK && own->numbers[i] < years->pairing->to; i++)
        own->numbers[i] = years->pairing->from + order[own->numbers[i] - years->pairing->from];
    tw_arrays()->uniforms(tw_strand_seed(run->seed, strand), run->stream + TW_STREAM_COUNTS, own->numbers, 1,
                          uniforms);
    for (size_t i = 0; given && !run->model->source->years && i < TW_BLOCK; i++)
        own->numbers[i] = tw_pick_year(given, uniforms[i]);
    for (size_t table = run->first_table[strand]; table < run->first_table[strand + 1]; table++) {
        uint32_t *counts = years->counts + table * TW_BLOCK;
        for (size_t i = 0; given && i < TW_BLOCK; i++)
            counts[i] = tw_events_given(given, own->numbers[i]);
        if (!given)
            tw_counts_at(&run->tables[table], uniforms, counts);
        for (size_t i = 0; i < TW_BLOCK; i++)
            own->events[i] = counts[i] > own->events[i] ? counts[i] : own->events[i];
    }
}

void tw_years_add_losses(tw_years *years, size_t strand) {
    tw_events *events = &years->events;
    const size_t *tables = events->run->first_table + strand;
    events->strand = strand;
    events->happens = tables[1] - tables[0] > 1 ? years->happens : NULL;
    for (size_t table = tables[0]; events->happens && table < tables[1]; table++)
        for (size_t k = 0; k < TW_BLOCK; k++)
            years->happens[table * TW_BLOCK + k] =
                events->numbers[k] >> TW_ORDINAL_SHIFT < years->counts[table * TW_BLOCK + years->year[k]];
    tw_events_draw_inputs(events);
    tw_events_add_losses(events);
}

/* Importance sampling shifts one of a year's events, picked at random: shifting all would multiply their
 * weights. */
typedef struct {
    tw_strand_years own;
    _Alignas(64) double mixture[2 * TW_BLOCK]; /* what picks the shift; what picks the event */
    double density[TW_BLOCK];                  /* the mean over the year's events */
} year_block;

static void run_events(tw_years *years, size_t strand, year_block *block, size_t count) {
    tw_events *events = &years->events;
    const bool shifted = events->run->proposal != NULL;
    for (size_t k = 0; shifted && k < TW_BLOCK; k++) {
        const size_t year = years->year[k];
        const uint64_t picked =
            (uint64_t)(tw_unfold(block->mixture[TW_BLOCK + year]) * block->own.events[year]);
        events->choices[k] =
            events->numbers[k] >> TW_ORDINAL_SHIFT == picked ? block->mixture[year] : TW_TINY;
    }
    tw_years_add_losses(years, strand);
    years->take(years, count);
    for (size_t k = 0; shifted && k < count; k++)
        block->density[years->year[k]] += events->density[k] / block->own.events[years->year[k]];
}

/* Lists up to STRIDE events of a year without a branch on their number, which no processor could predict.
 * What it lists beyond them is written over, or lies past the block's count. */
enum {
    STRIDE = 16
};

static void list_stride(uint64_t *restrict numbers, uint16_t *restrict year, uint64_t number,
                        uint16_t place) {
    for (uint64_t ordinal = 0; ordinal < STRIDE; ordinal++) {
        numbers[ordinal] = ordinal << TW_ORDINAL_SHIFT | number;
        year[ordinal] = place;
    }
}

/* The years' events are packed into blocks. Each is drawn by its own number, so the packing changes nothing.
 */
static tw_status run_strand(tw_years *years, size_t strand, uint64_t index, const uint32_t *order,
                            const tw_runner *runner, tw_error *error) {
    const tw_run *run = years->events.run;
    year_block block;
    tw_years_count(years, strand, index, order, &block.own);
    if (run->proposal) {
        tw_random_block(run->seed, run->stream + TW_STREAM_MIXTURE, index * TW_BLOCK, 2, block.mixture);
        memset(block.density, 0, sizeof block.density);
    }
    size_t filled = 0;
    for (size_t year = 0; year < TW_BLOCK; year++) {
        if (block.own.events[year] <= STRIDE && filled + STRIDE < TW_BLOCK) {
            list_stride(years->events.numbers + filled, years->year + filled, block.own.numbers[year],
                        (uint16_t)year);
            filled += block.own.events[year];
            continue;
        }
        for (uint64_t ordinal = 0; ordinal < block.own.events[year]; ordinal++) {
            years->year[filled] = (uint16_t)year;
            years->events.numbers[filled++] = ordinal << TW_ORDINAL_SHIFT | block.own.numbers[year];
            if (filled < TW_BLOCK)
                continue;
            TW_TRY(tw_runner_check(runner, error));
            run_events(years, strand, &block, filled);
            filled = 0;
        }
    }
    if (filled > 0)
        run_events(years, strand, &block, filled);
    for (size_t year = 0; run->proposal && year < TW_BLOCK; year++)
        years->weights[year] = block.own.events[year] > 0 ? weight_of(block.density[year]) : TW_UNIT_WEIGHT;
    for (size_t year = 0; !run->proposal && years->weights && year < TW_BLOCK; year++)
        years->weights[year] = (uint64_t)llrint(
            (double)TW_UNIT_WEIGHT * tw_weight_given(run->model->source->years, block.own.numbers[year]));
    return TW_OK;
}

static const uint32_t *order_of(const tw_years *years, size_t plan, size_t strand) {
    const size_t strands = tw_strand_count(years->events.run->model->source);
    return years->pairing ? years->pairing->orders[plan * strands + strand] : NULL;
}

/* The plans that take a strand's years as they come go together, and each of the others alone. */
static tw_status run_plans(tw_years *years, size_t strand, uint64_t block, const tw_runner *runner,
                           tw_error *error) {
    const tw_run *run = years->events.run;
    const bool *needed = years->needed + strand;
    const size_t strands = tw_strand_count(run->model->source);
    bool any = false;
    years->events.chosen_plans = years->chosen_plans;
    for (size_t plan = 0; plan < run->plan_count; plan++) {
        years->chosen_plans[plan] = needed[plan * strands] && !order_of(years, plan, strand);
        any |= years->chosen_plans[plan];
    }
    if (any)
        TW_TRY(run_strand(years, strand, block, NULL, runner, error));
    for (size_t plan = 0; plan < run->plan_count; plan++) {
        if (!needed[plan * strands] || !order_of(years, plan, strand))
            continue;
        memset(years->chosen_plans, 0, run->plan_count * sizeof(bool));
        years->chosen_plans[plan] = true;
        TW_TRY(run_strand(years, strand, block, order_of(years, plan, strand), runner, error));
    }
    return TW_OK;
}

tw_status tw_years_run(tw_years *years, uint64_t block, const tw_runner *runner, tw_error *error) {
    if (years->events.run->table_count == 0) {
        tw_years_draw_inputs(years, block);
        tw_events_add_losses(&years->events);
        years->take(years, TW_BLOCK);
        return TW_OK;
    }
    for (size_t strand = years->first_strand; strand < years->end_strand; strand++)
        TW_TRY(run_plans(years, strand, block, runner, error));
    return TW_OK;
}
