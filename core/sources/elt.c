#include "core/sources/elt.h"

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/numeric/sort.h"

/* Walker's method: the chances are laid out in as many equal cells as there are events, two to a cell. */
typedef struct {
    uint32_t own; /* the share of the cell's own event, in units of 2^-32 */
    uint32_t other;
} alias;

typedef struct {
    size_t event;
    double loss;
} unit_hit;

/* Input 0 picks the event, and any input 1 is its shared score. The scratch holds those scores, and then the
 * walk through the footprints. */
typedef struct {
    tw_event_source base;
    tw_event_table table;
    double rate;
    double *beyond; /* for each event, the chance of it or a worse one */
    alias *aliases;
    double *totals;
    double *means, *reach; /* for each unit */
    size_t *first_hit;     /* for each unit, and the end of the last */
    unit_hit *hits;        /* by unit, and then in the order of the events */
    bool plain;            /* one unit, and a certain loss in every event */
} elt_source;

static void pick_by_alias(const elt_source *source, const double *inputs, size_t *picked) {
    const double span = 0x1p32 * (double)source->table.events.count * (1 - DBL_EPSILON);
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const uint64_t place = (uint64_t)(int64_t)((inputs[i] + 0.5) * span);
        const alias cell = source->aliases[place >> 32];
        const uint64_t is_own = -(uint64_t)((uint32_t)place < cell.own);
        picked[i] = (place >> 32 & is_own) | (cell.other & ~is_own);
    }
}

/* Slower, but a higher input gives a worse event. A list's inputs come in order, and need no search. */
static void pick_by_rank(const elt_source *source, const double *inputs, size_t *picked) {
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double chance = tw_unfold(-inputs[i]);
        picked[i] = i > 0 ? picked[i - 1] + 1 : SIZE_MAX;
        if (picked[i] < source->table.events.count &&
            (source->beyond[picked[i] - 1] < chance) & (chance <= source->beyond[picked[i]]))
            continue;
        picked[i] = tw_first_reaching(source->beyond, source->table.events.count, chance);
    }
}

static void draw(const tw_event_source *self, const tw_event_block *block) {
    (block->steered ? pick_by_rank : pick_by_alias)((const elt_source *)self, block->inputs,
                                                    (size_t *)(void *)(block->scratch + TW_BLOCK));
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

static void add_two_sds(const elt_source *source, const size_t *parts, size_t count, double *amounts) {
    for (size_t k = 0; k < count; k++) {
        const tw_beta *beta = &source->table.secondary[parts[k]].beta;
        if (beta->a > 0)
            amounts[k] *= 1 + 2 * sqrt(beta->b / (beta->a * (beta->a + beta->b + 1)));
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
            out.losses[k] = factors.exposure * (factors.severity * source->totals[picked[k]]);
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
        const size_t events = out.count;
        bool drawn = false;
        for (const tw_demand *demand = demands; demand < demands + count; demand++) {
            if (!demand->wanted[out.unit])
                continue;
            for (size_t k = 0; !drawn && k < events; k++)
                amounts[k] = source->table.events.parts[walk.part[k]].loss;
            if (!drawn && self->inputs > 1 && block->nominal)
                add_two_sds(source, walk.part, events, amounts);
            else if (!drawn && self->inputs > 1)
                add_uncertainty(source, block, walk.part, &out, amounts);
            drawn = true;
            const tw_factors *factors = (const tw_factors *)demand->plan + out.unit;
            for (size_t k = 0; k < events; k++) {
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

/* Of the mean losses, so secondary uncertainty can only add to it. An exposure may cap a higher severity. */
static double excess(const tw_event_source *self, const void *plan, size_t unit, double over, double chance) {
    const elt_source *source = (const elt_source *)self;
    const tw_factors *factors = (const tw_factors *)plan + unit;
    const double factor =
        factors->exposure * (source->table.secondary ? fmin(factors->severity, 1) : factors->severity);
    double sum = 0;
    for (const unit_hit *h = source->hits + source->first_hit[unit];
         h < source->hits + source->first_hit[unit + 1] && chance > 0 &&
         factor * source->totals[h->event] > over;
         h++) {
        const double own =
            factor * h->loss > over ? fmin(source->table.rates[h->event] / source->rate, chance) : 0;
        sum += own * (factor * h->loss - over);
        chance -= own;
    }
    return sum;
}

static size_t list(const tw_event_source *self, size_t first, double *chances, double *inputs) {
    const elt_source *source = (const elt_source *)self;
    const size_t count = self->inputs == 1 ? source->table.events.count : 0;
    for (size_t event = first; event < count && event < first + TW_BLOCK; event++) {
        chances[event - first] = source->table.rates[event] / source->rate;
        inputs[event - first] = -tw_fold(source->beyond[event] - chances[event - first] / 2);
    }
    return count;
}

/* Returns their rate. */
static double add_up_events(elt_source *source) {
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
            source->totals[event] += events->parts[i].loss;
            if (source->table.secondary && source->table.secondary[i].beta.a > 0)
                source->base.inputs = 2;
        }
    }
    return rate;
}

static void list_hits(elt_source *source) {
    const tw_footprints *events = &source->table.events;
    for (size_t i = 0; i < events->starts[events->count]; i++)
        source->first_hit[events->parts[i].unit]++;
    for (size_t unit = 0; unit < source->base.unit_count; unit++)
        source->first_hit[unit + 1] += source->first_hit[unit];
    for (size_t event = events->count; event-- > 0;)
        for (size_t i = events->starts[event]; i < events->starts[event + 1]; i++)
            source->hits[--source->first_hit[events->parts[i].unit]] =
                (unit_hit){event, events->parts[i].loss};
}

/* Vose's way: an event that does not fill its cell takes the rest from one that overfills its own. */
static tw_status fill_cells(elt_source *source, double rate, tw_error *error) {
    const size_t count = source->table.events.count;
    tw_arena arena = {0};
    double *left = TW_NEW(&arena, double, count);
    uint32_t *waiting =
        TW_NEW(&arena, uint32_t, count); /* the short ones from the start, the others from the end */
    if (arena.failed) {
        tw_arena_free(&arena);
        return TW_OUT_OF_MEMORY(error);
    }
    size_t shorts = 0;
    size_t longs = count;
    for (uint32_t event = 0; event < count; event++) {
        left[event] = source->table.rates[event] / rate * (double)count;
        waiting[left[event] < 1 ? shorts++ : --longs] = event;
        source->aliases[event] = (alias){0, event};
    }
    while (shorts > 0 && longs < count) {
        const uint32_t event = waiting[--shorts];
        const uint32_t other = waiting[longs];
        source->aliases[event] = (alias){(uint32_t)fmin(round(0x1p32 * left[event]), UINT32_MAX), other};
        left[other] = (left[other] + left[event]) - 1;
        if (left[other] < 1)
            waiting[shorts++] = waiting[longs++];
    }
    tw_arena_free(&arena);
    return TW_OK;
}

static const tw_source_type elt_type = {.plan = tw_plan_factors,
                                        .support = support,
                                        .draw = draw,
                                        .losses = losses,
                                        .mean = mean,
                                        .excess = excess,
                                        .list = list};

tw_status tw_elt_source(const tw_event_table *table, tw_arena *arena, const tw_event_source **source,
                        tw_error *error) {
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
                         .aliases = TW_NEW(arena, alias, table->events.count),
                         .totals = TW_NEW(arena, double, table->events.count),
                         .means = TW_NEW(arena, double, table->unit_count),
                         .reach = TW_NEW(arena, double, table->unit_count),
                         .first_hit = TW_NEW(arena, size_t, table->unit_count + 1),
                         .hits = TW_NEW(arena, unit_hit, table->events.starts[table->events.count]),
                         .plain = table->unit_count == 1 && !table->secondary &&
                                  table->events.starts[table->events.count] == table->events.count};
    TW_CHECK_MEMORY(arena, error);
    *source = &made->base;
    made->base.ranking = (tw_ranking){table->events.count, made->beyond};
    made->rate = add_up_events(made);
    list_hits(made);
    return fill_cells(made, made->rate, error);
}
