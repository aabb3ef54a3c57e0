#include "core/sources/ylt.h"

typedef struct {
    tw_event_source base;
    tw_year_table table;
    double *means; /* for each unit, in an event */
} ylt_source;

static void draw(const tw_event_source *self, const tw_event_block *block) {
    size_t *picked = (size_t *)(void *)block->scratch;
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const uint64_t ordinal = block->numbers[i] >> TW_ORDINAL_SHIFT;
        const uint64_t year = block->numbers[i] - (ordinal << TW_ORDINAL_SHIFT);
        picked[i] = ordinal < tw_events_given(self->years, year) ? self->years->first_event[year] + ordinal
                                                                 : TW_NO_FOOTPRINT;
    }
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    const tw_footprints *events = &((const ylt_source *)self)->table.events;
    tw_footprint_walk walk;
    tw_unit_losses out;
    tw_walk_start(&walk, events, self->unit_count, block->scratch);
    while (tw_walk_next(&walk, &out)) {
        for (const tw_demand *demand = demands; demand < demands + count; demand++) {
            if (!demand->wanted[out.unit])
                continue;
            const tw_factors *factors = (const tw_factors *)demand->plan + out.unit;
            for (size_t k = 0; k < out.count; k++)
                out.losses[k] = factors->exposure * factors->severity * events->parts[walk.part[k]].loss;
            demand->take(demand, &out);
        }
    }
}

static double mean(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_factors *factors = (const tw_factors *)plan + unit;
    return factors->severity * factors->exposure * ((const ylt_source *)self)->means[unit];
}

static tw_support support(const tw_event_source *self, const void *plan, size_t unit) {
    tw_support result = TW_FULL_SUPPORT;
    result.reach = mean(self, plan, unit) != 0;
    return result;
}

static const tw_source_type ylt_type = {
    .plan = tw_plan_factors, .support = support, .draw = draw, .losses = losses, .mean = mean};

tw_status tw_ylt_source(const tw_year_table *table, tw_arena *arena, const tw_event_source **source,
                        tw_error *error) {
    ylt_source *made = TW_NEW(arena, ylt_source, 1);
    TW_CHECK_MEMORY(arena, error);
    *made = (ylt_source){.base = {.type = &ylt_type,
                                  .unit_count = table->unit_count,
                                  .units = table->units,
                                  .years = &made->table.years,
                                  .share_seen = 1,
                                  .scratch_blocks = tw_walk_blocks(table->unit_count)},
                         .table = *table,
                         .means = TW_NEW(arena, double, table->unit_count)};
    TW_CHECK_MEMORY(arena, error);
    const tw_footprints *events = &table->events;
    for (size_t year = 0; year < table->years.count; year++) {
        const double weight = tw_weight_given(&table->years, year);
        for (size_t i = events->starts[table->years.first_event[year]];
             i < events->starts[table->years.first_event[year + 1]]; i++)
            made->means[events->parts[i].unit] += weight * events->parts[i].loss / (double)events->count;
    }
    *source = &made->base;
    return TW_OK;
}
