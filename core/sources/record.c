#include "core/sources/record.h"

#include "core/loss/parametric.h"
#include "core/numeric/arrays.h"

enum {
    BAND = 10
};

typedef struct {
    size_t first, end; /* its events */
    double chance;     /* of a total in this band or a higher one, given any loss */
} band;

/* Input 0 gives the total, and input 1 the footprint. The scratch holds the totals, and then the walk through
 * the footprints. */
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
        past[i] = chance < 1 ? pick_footprint(source, chance, tw_unfold(block->inputs[TW_BLOCK + i]))
                             : TW_NO_FOOTPRINT;
    }
    tw_law_quantiles(&source->past.law, TW_BLOCK, totals, totals);
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    const tw_past_events *past = &((const record_source *)self)->past;
    const tw_footprints all = {past->event_count, past->starts, past->parts};
    tw_footprint_walk walk;
    tw_unit_losses out;
    tw_walk_start(&walk, &all, self->unit_count, block->scratch + TW_BLOCK);
    while (tw_walk_next(&walk, &out)) {
        for (const tw_demand *demand = demands; demand < demands + count; demand++) {
            if (!demand->wanted[out.unit])
                continue;
            const tw_factors *factors = (const tw_factors *)demand->plan + out.unit;
            for (size_t k = 0; k < out.count; k++) {
                const double share =
                    past->parts[walk.part[k]].loss / past->totals[walk.footprint[out.event[k]]];
                const double total = factors->severity * block->scratch[out.event[k]];
                out.losses[k] = factors->exposure * share * (total < past->cap ? total : past->cap);
            }
            demand->take(demand, &out);
        }
    }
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
    .plan = tw_plan_factors, .support = support, .draw = draw, .losses = losses, .mean = mean};

tw_status tw_record_source(const tw_past_events *past, tw_arena *arena, const tw_event_source **source,
                           tw_error *error) {
    record_source *made = TW_NEW(arena, record_source, 1);
    TW_CHECK_MEMORY(arena, error);
    *made = (record_source){.base = {.type = &record_type,
                                     .unit_count = past->unit_count,
                                     .units = past->units,
                                     .frequency = past->frequency,
                                     .share_seen = 1,
                                     .inputs = 2,
                                     .scratch_blocks = 1 + tw_walk_blocks(past->unit_count)},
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
