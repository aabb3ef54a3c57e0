#include "core/sources/record.h"

#include <string.h>

#include "core/loss/parametric.h"
#include "core/numeric/arrays.h"

enum {
    BAND = 10
};

typedef struct {
    size_t first, end; /* its events */
    double chance;     /* of a total in this band or a higher one, given any loss */
} band;

/* Input 0 gives the total, and input 1 the footprint. The scratch holds the totals, the footprints (SIZE_MAX
 * for no loss), and the heads of the queues. */
typedef struct {
    tw_event_source base;
    tw_past_events past;
    size_t band_count;
    band *bands;       /* from the top */
    double *running;   /* for each event, the totals of its band up to and with its own */
    double *means;     /* for each unit */
    bool *in_top_band; /* likewise: only there have its losses no bound */
} record_source;

static size_t pick_footprint(const record_source *source, double chance, double choice) {
    size_t low = 0;
    size_t high = source->band_count - 1;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (chance < source->bands[middle].chance)
            high = middle;
        else
            low = middle + 1;
    }
    const band *own = &source->bands[low];
    size_t event = own->first;
    while (event + 1 < own->end && source->running[event] <= choice * source->running[own->end - 1])
        event++;
    return event;
}

static void draw(const tw_event_source *self, const tw_event_block *block) {
    const record_source *source = (const record_source *)self;
    const double reach = 1 - source->past.p_zero;
    double *totals = block->scratch;
    size_t *past = (size_t *)(void *)(block->scratch + TW_BLOCK);
    for (size_t i = 0; i < TW_BLOCK; i++) {
        const double chance = tw_unfold(-block->inputs[i]) / reach;
        totals[i] = reach == 1 ? block->inputs[i] : -tw_fold(chance);
        past[i] =
            chance < 1 ? pick_footprint(source, chance, tw_unfold(block->inputs[TW_BLOCK + i])) : SIZE_MAX;
    }
    tw_law_quantiles(&source->past.law, TW_BLOCK, totals, totals);
}

/* The events wait in a list for each unit, each with the next part of its footprint. */
typedef struct {
    const tw_past_events *past;
    const size_t *footprint;
    uint16_t *first; /* for each unit: 1 + an event, or 0 */
    uint16_t next[TW_BLOCK];
    size_t part[TW_BLOCK];
} queues;

static void enqueue(queues *q, size_t event, size_t part) {
    if (part == q->past->starts[q->footprint[event] + 1])
        return;
    uint16_t *first = &q->first[q->past->parts[part].unit];
    q->part[event] = part;
    q->next[event] = *first;
    *first = (uint16_t)(event + 1);
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    const tw_past_events *past = &((const record_source *)self)->past;
    queues q = {.past = past,
                .footprint = (const size_t *)(void *)(block->scratch + TW_BLOCK),
                .first = (uint16_t *)(void *)(block->scratch + 2 * (size_t)TW_BLOCK)};
    memset(q.first, 0, self->unit_count * sizeof *q.first);
    for (size_t event = 0; event < TW_BLOCK; event++)
        if (q.footprint[event] != SIZE_MAX)
            enqueue(&q, event, past->starts[q.footprint[event]]);
    tw_unit_losses out = {0};
    for (; out.unit < self->unit_count; out.unit++) {
        double shares[TW_BLOCK];
        out.count = 0;
        for (size_t waiting = q.first[out.unit]; waiting > 0; out.count++) {
            const size_t event = waiting - 1;
            waiting = q.next[event];
            out.event[out.count] = (uint16_t)event;
            shares[out.count] = past->parts[q.part[event]].loss / past->totals[q.footprint[event]];
            enqueue(&q, event, q.part[event] + 1);
        }
        for (const tw_demand *demand = demands; out.count > 0 && demand < demands + count; demand++) {
            if (!demand->wanted[out.unit])
                continue;
            const tw_factors *factors = (const tw_factors *)demand->plan + out.unit;
            for (size_t k = 0; k < out.count; k++) {
                const double total = factors->severity * block->scratch[out.event[k]];
                out.losses[k] = factors->exposure * shares[k] * (total < past->cap ? total : past->cap);
            }
            demand->take(demand, &out);
        }
    }
}

static tw_status plan_case(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                           tw_arena *arena, const void **plan, tw_error *error) {
    (void)wanted;
    *plan = TW_COPY(arena, factors, self->unit_count);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static tw_support support(const tw_event_source *self, const void *plan, size_t unit) {
    const record_source *source = (const record_source *)self;
    const tw_factors *factors = (const tw_factors *)plan + unit;
    tw_support result = TW_FULL_SUPPORT;
    result.reach = source->means[unit] != 0 && factors->severity * factors->exposure > 0;
    if (source->in_top_band[unit] && isinf(source->past.cap) && factors->severity * factors->exposure > 0)
        result.finite_moments = tw_law_finite_moments(&source->past.law);
    return result;
}

static double mean(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_factors *factors = (const tw_factors *)plan + unit;
    const record_source *source = (const record_source *)self;
    return factors->severity == 1 || isinf(source->past.cap)
               ? factors->severity * factors->exposure * source->means[unit]
               : NAN;
}

/* What the totals whose chance of being exceeded is below this one, within the tail, add to the mean under a
 * cap. */
static double mean_beyond(const tw_law *law, double chance, double cap) {
    const double *p = law->parameters;
    if (chance == 0)
        return 0;
    tw_site_loss rest = {.law = *law, .scale = 1, .floor = -INFINITY, .cap = cap, .exposure = chance};
    const double threshold = tw_law_quantile(law, -tw_fold(chance * (1 - 1e-15)));
    rest.law.count = 0;
    rest.law.parameters[TW_SPLICED_THRESHOLD] = threshold;
    rest.law.parameters[TW_SPLICED_SCALE] += p[TW_SPLICED_SHAPE] * (threshold - p[TW_SPLICED_THRESHOLD]);
    rest.law.parameters[TW_SPLICED_SHARE] = 1;
    return tw_expected_loss(&rest);
}

/* The chance beyond which the tail has the mean of the record's events from `first` on. A tail whose mean is
 * not the record's, as one fitted by likelihood, goes by their share of the mean, or with no mean by their
 * number. */
static double edge_in_tail(const tw_past_events *past, size_t first) {
    const double share = past->law.parameters[TW_SPLICED_SHARE];
    double above = 0;
    double all = 0;
    for (size_t event = past->law.count; event < past->event_count; event++) {
        all += past->totals[event];
        above += event >= first ? past->totals[event] : 0;
    }
    const double wanted = mean_beyond(&past->law, share, INFINITY) * above / all;
    if (isnan(wanted))
        return (double)(past->event_count - first) / (double)past->event_count;
    tw_interval logs = {log(TW_TINY), log(share)};
    for (int halving = 0; halving < 60; halving++) {
        const double middle = (logs.low + logs.high) / 2;
        *(mean_beyond(&past->law, exp(middle), INFINITY) < wanted ? &logs.low : &logs.high) = middle;
    }
    return exp(logs.high);
}

/* No band straddles the threshold, and the last on each side of it takes what is left over. */
static void lay_out_bands(record_source *source) {
    const tw_past_events *past = &source->past;
    for (size_t end = past->event_count; end > 0;) {
        const size_t floor = end > past->law.count ? past->law.count : 0;
        const size_t first = end - floor < 2 * (size_t)BAND ? floor : end - BAND;
        const double chance = first > past->law.count
                                  ? edge_in_tail(past, first)
                                  : (double)(past->event_count - first) / (double)past->event_count;
        source->bands[source->band_count++] = (band){first, end, chance};
        for (size_t event = first; event < end; event++)
            source->running[event] = past->totals[event] + (event > first ? source->running[event - 1] : 0);
        end = first;
    }
}

static void add_means(record_source *source) {
    const tw_past_events *past = &source->past;
    for (const band *own = source->bands; own < source->bands + source->band_count; own++) {
        double worth = 0;
        for (size_t event = own->first; event < own->end && own->first < past->law.count; event++)
            worth += fmin(past->totals[event], past->cap) / (double)past->event_count;
        if (own->first >= past->law.count)
            worth = mean_beyond(&past->law, own->chance, past->cap) -
                    (own > source->bands ? mean_beyond(&past->law, own[-1].chance, past->cap) : 0);
        for (size_t part = past->starts[own->first]; part < past->starts[own->end]; part++) {
            source->means[past->parts[part].unit] +=
                (1 - past->p_zero) * worth * past->parts[part].loss / source->running[own->end - 1];
            source->in_top_band[past->parts[part].unit] |= own == source->bands;
        }
    }
}

static const tw_source_type record_type = {
    .plan = plan_case, .support = support, .draw = draw, .losses = losses, .mean = mean};

tw_status tw_record_source(const tw_past_events *past, tw_arena *arena, const tw_event_source **source,
                           tw_error *error) {
    record_source *made = TW_NEW(arena, record_source, 1);
    TW_CHECK_MEMORY(arena, error);
    *made = (record_source){
        .base = {.type = &record_type,
                 .unit_count = past->unit_count,
                 .units = past->units,
                 .frequency = past->frequency,
                 .share_seen = 1,
                 .inputs = 2,
                 .scratch_blocks = 3 + past->unit_count * sizeof(uint16_t) / (TW_BLOCK * sizeof(double))},
        .past = *past,
        .bands = TW_NEW(arena, band, past->event_count / BAND + 2),
        .running = TW_NEW(arena, double, past->event_count),
        .means = TW_NEW(arena, double, past->unit_count),
        .in_top_band = TW_NEW(arena, bool, past->unit_count)};
    TW_CHECK_MEMORY(arena, error);
    lay_out_bands(made);
    add_means(made);
    *source = &made->base;
    return TW_OK;
}
