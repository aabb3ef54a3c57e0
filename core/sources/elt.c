#include "core/sources/elt.h"

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"

/* Input 0 picks the event, and any input 1 is its shared score. The scratch holds those scores, and then the
 * walk through the footprints. */
typedef struct {
    tw_event_source base;
    tw_event_table table;
    double *beyond; /* for each event, the chance of it or a worse one */
    size_t guide_size;
    uint32_t *guide; /* Chen and Asau's: where the search starts, for each of so many equal spans of chance */
    double *means, *reach; /* for each unit */
    bool plain;            /* one unit, and a certain loss in every event */
} elt_source;

static void draw(const tw_event_source *self, const tw_event_block *block) {
    const elt_source *source = (const elt_source *)self;
    size_t *picked = (size_t *)(void *)(block->scratch + TW_BLOCK);
    double *chances = block->scratch;
    for (size_t i = 0; i < TW_BLOCK; i++)
        chances[i] = (double)(block->inputs[i] >= 0) - block->inputs[i];
    for (size_t i = 0; i < TW_BLOCK; i++)
        picked[i] = source->guide[(int32_t)(chances[i] * (double)source->guide_size)];
    for (size_t i = 0; i < TW_BLOCK; i++) {
        size_t event = picked[i] + (source->beyond[picked[i]] < chances[i]);
        while (source->beyond[event] < chances[i])
            event++;
        picked[i] = event;
    }
    if (self->inputs > 1)
        tw_arrays()->to_normal(TW_BLOCK, block->inputs + TW_BLOCK, block->scratch);
}

static void add_uncertainty(const elt_source *source, const tw_event_block *block, const size_t *parts,
                            const tw_unit_losses *hit, double *amounts) {
    const size_t padded = tw_padded(hit->count);
    _Alignas(64) uint64_t numbers[TW_BLOCK];
    _Alignas(64) double scores[TW_BLOCK];
    _Alignas(64) double folded[TW_BLOCK];
    for (size_t k = 0; k < padded; k++)
        numbers[k] = k < hit->count ? block->numbers[hit->event[k]] : 0;
    tw_arrays()->uniforms_at(block->seed, block->stream + TW_STREAM_SECONDARY, padded, numbers,
                             (uint32_t)hit->unit, scores);
    tw_arrays()->to_normal(padded, scores, scores);
    for (size_t k = 0; k < hit->count; k++) {
        const double loading = source->table.secondary[parts[k]].loading;
        scores[k] = loading * block->scratch[hit->event[k]] + sqrt(1 - loading * loading) * scores[k];
    }
    tw_arrays()->from_normal(padded, scores, folded);
    for (size_t k = 0; k < hit->count; k++) {
        const tw_secondary *own = &source->table.secondary[parts[k]];
        if (own->beta.a > 0)
            amounts[k] = own->exposure * tw_beta_quantile(&own->beta, folded[k], scores[k]);
    }
}

static void plain_losses(const elt_source *source, const tw_event_block *block, const tw_demand *demands,
                         size_t count) {
    const size_t *picked = (const size_t *)(void *)(block->scratch + TW_BLOCK);
    tw_unit_losses out;
    out.unit = 0;
    out.whole_block = true;
    out.count = TW_BLOCK;
    for (size_t k = 0; k < TW_BLOCK; k++)
        out.event[k] = (uint16_t)k;
    for (const tw_demand *demand = demands; demand < demands + count; demand++) {
        const tw_factors factors = *(const tw_factors *)demand->plan;
        if (!demand->wanted[0])
            continue;
        for (size_t k = 0; k < TW_BLOCK; k++)
            out.losses[k] =
                factors.exposure * (factors.severity * source->table.events.parts[picked[k]].loss);
        demand->take(demand, &out);
    }
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    const elt_source *source = (const elt_source *)self;
    const tw_secondary *secondary = source->table.secondary;
    if (source->plain) {
        plain_losses(source, block, demands, count);
        return;
    }
    tw_footprint_walk walk;
    tw_unit_losses out;
    tw_walk_start(&walk, &source->table.events, self->unit_count, block->scratch + TW_BLOCK);
    while (tw_walk_next(&walk, &out)) {
        double amounts[TW_BLOCK];
        bool drawn = false;
        for (const tw_demand *demand = demands; demand < demands + count; demand++) {
            if (!demand->wanted[out.unit])
                continue;
            for (size_t k = 0; !drawn && k < out.count; k++)
                amounts[k] = source->table.events.parts[walk.part[k]].loss;
            if (!drawn && self->inputs > 1)
                add_uncertainty(source, block, walk.part, &out, amounts);
            drawn = true;
            const tw_factors *factors = (const tw_factors *)demand->plan + out.unit;
            for (size_t k = 0; k < out.count; k++) {
                const double loss = factors->severity * amounts[k];
                const double most = secondary ? secondary[walk.part[k]].exposure : INFINITY;
                out.losses[k] = factors->exposure * (loss < most ? loss : most);
            }
            demand->take(demand, &out);
        }
    }
}

static tw_support support(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_factors *factors = (const tw_factors *)plan + unit;
    tw_support result = TW_FULL_SUPPORT;
    result.reach = factors->severity * factors->exposure > 0 ? ((const elt_source *)self)->reach[unit] : 0;
    return result;
}

static double mean(const tw_event_source *self, const void *plan, size_t unit) {
    const elt_source *source = (const elt_source *)self;
    const tw_factors *factors = (const tw_factors *)plan + unit;
    return factors->severity <= 1 || !source->table.secondary
               ? factors->severity * factors->exposure * source->means[unit]
               : NAN;
}

static void add_up_events(elt_source *source) {
    const tw_footprints *events = &source->table.events;
    double rate = 0;
    for (size_t event = 0; event < events->count; event++)
        source->beyond[event] = rate += source->table.rates[event];
    for (size_t event = 0; event < events->count; event++) {
        source->beyond[event] /= rate;
        for (size_t i = events->starts[event]; i < events->starts[event + 1]; i++) {
            source->means[events->parts[i].unit] += source->table.rates[event] / rate * events->parts[i].loss;
            source->reach[events->parts[i].unit] +=
                source->table.rates[event] / rate * (events->parts[i].loss > 0);
            if (source->table.secondary && source->table.secondary[i].beta.a > 0)
                source->base.inputs = 2;
        }
    }
    for (size_t span = 0, event = 0; span <= source->guide_size; span++) {
        while (source->beyond[event] < (double)span / (double)source->guide_size)
            event++;
        source->guide[span] = (uint32_t)event;
    }
}

static const tw_source_type elt_type = {
    .plan = tw_plan_factors, .support = support, .draw = draw, .losses = losses, .mean = mean};

tw_status tw_elt_source(const tw_event_table *table, tw_arena *arena, const tw_event_source **source,
                        tw_error *error) {
    size_t guide_size = 256; /* a power of two, so that a chance times it is exact */
    while (guide_size < 2 * table->events.count)
        guide_size *= 2;
    elt_source *made = TW_NEW(arena, elt_source, 1);
    TW_CHECK_MEMORY(arena, error);
    *made = (elt_source){.base = {.type = &elt_type,
                                  .unit_count = table->unit_count,
                                  .units = table->units,
                                  .frequency = table->frequency,
                                  .share_seen = 1,
                                  .inputs = 1,
                                  .scratch_blocks = 1 + tw_walk_blocks(table->unit_count)},
                         .table = *table,
                         .beyond = TW_NEW(arena, double, table->events.count),
                         .guide_size = guide_size,
                         .guide = TW_NEW(arena, uint32_t, guide_size + 1),
                         .means = TW_NEW(arena, double, table->unit_count),
                         .reach = TW_NEW(arena, double, table->unit_count),
                         .plain = table->unit_count == 1 && !table->secondary &&
                                  table->events.starts[table->events.count] == table->events.count};
    TW_CHECK_MEMORY(arena, error);
    add_up_events(made);
    *source = &made->base;
    return TW_OK;
}
