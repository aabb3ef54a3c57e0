#include "core/sources/copula.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/random.h"

/* Its scratch holds the sites' uniforms, the hurdle's factor, and then the dependence's own. Its inputs are
 * the dependence's, after any of `inputs_within`. */
typedef struct {
    tw_event_source base;
    tw_copula_parts parts;
    tw_frequency frequency;
} copula_source;

typedef struct {
    const void *severity;
    double *reach; /* for each unit */
} copula_plan;

static const tw_copula_parts *parts_of(const tw_event_source *self) {
    return &((const copula_source *)self)->parts;
}

/* Where another dependence joins the sites, each of its groups has its own factors for the claims. */
static size_t inputs_within(const tw_copula_parts *parts) {
    if (!parts->within || parts->within == parts->dependence)
        return 0;
    return parts->within->claim_inputs * (parts->dependence->site_group ? parts->dependence->groups : 1);
}

static tw_status plan_case(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                           tw_arena *arena, const void **plan, tw_error *error) {
    const tw_severity *severity = parts_of(self)->severity;
    copula_plan made = {.reach = TW_NEW(arena, double, self->unit_count)};
    TW_TRY(severity->type->plan(severity, wanted, factors, arena, &made.severity, error));
    *plan = TW_COPY(arena, &made, 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t unit = 0; unit < self->unit_count; unit++)
        made.reach[unit] = severity->type->reach(made.severity, unit);
    return TW_OK;
}

static tw_support support(const tw_event_source *self, const void *plan, size_t unit) {
    tw_support own = parts_of(self)->severity->type->support(((const copula_plan *)plan)->severity, unit);
    own.reach = ((const copula_plan *)plan)->reach[unit];
    return own;
}

static double draws_in_an_event(const tw_event_source *self, size_t unit) {
    const tw_copula_parts *parts = parts_of(self);
    const tw_hurdle_site *site = parts->hurdle ? &parts->hurdle->sites[self->units[unit].site] : NULL;
    return site ? site->hit * (1 + site->rate) : 1;
}

static double mean(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_copula_parts *parts = parts_of(self);
    if (!parts->severity->type->mean || parts->dependence->distorts)
        return NAN;
    return parts->severity->type->mean(((const copula_plan *)plan)->severity, unit) *
           draws_in_an_event(self, unit);
}

/* By the midpoint rule, over chances that fall by a constant ratio. */
static double excess(const tw_event_source *self, const void *plan, size_t unit, double over, double chance) {
    enum {
        POINTS = 4 * TW_MAX_LANES
    };
    const double ratio = 0.6;
    const tw_severity *severity = parts_of(self)->severity;
    const copula_plan *own = plan;
    const double draws = draws_in_an_event(self, unit);
    const double first = fmin(fmin(chance / draws, own->reach[unit]), 0.5);
    if (first == 0 || parts_of(self)->dependence->distorts)
        return 0;
    _Alignas(64) double folded[POINTS];
    _Alignas(64) double losses[POINTS];
    folded[0] = (severity->falls && severity->falls[self->units[unit].site] ? 1 : -1) * first * sqrt(ratio);
    for (size_t k = 1; k < POINTS; k++)
        folded[k] = ratio * folded[k - 1];
    severity->type->losses(own->severity, unit, POINTS, folded, losses);
    double sum = 0;
    for (size_t k = 0; k < POINTS; k++)
        sum += losses[k] > over ? fabs(folded[k]) * (losses[k] - over) : 0;
    return draws * sum * (1 - ratio) / sqrt(ratio);
}

static double *count_factor(const tw_copula_parts *parts, const tw_event_block *block) {
    return block->scratch + parts->dependence->sites * TW_BLOCK;
}

static const double *uniforms(const tw_event_source *self, const tw_event_block *block) {
    const tw_copula_parts *parts = parts_of(self);
    tw_transform(parts->dependence, block->single, block->inputs + inputs_within(parts) * TW_BLOCK,
                 count_factor(parts, block) + TW_BLOCK, block->scratch);
    return block->scratch;
}

static int bad_side(const tw_event_source *self, size_t site) {
    const tw_copula_parts *parts = parts_of(self);
    if (parts->hurdle)
        return 0;
    return parts->severity->falls && parts->severity->falls[site] ? -1 : 1;
}

static void draw(const tw_event_source *self, const tw_event_block *block) {
    const tw_copula_parts *parts = parts_of(self);
    if (parts->within != parts->dependence)
        uniforms(self, block);
    if (!parts->hurdle)
        return;
    double *factor = count_factor(parts, block);
    tw_arrays()->uniforms_at(block->seed, block->stream + TW_STREAM_CLAIM_COUNTS, TW_BLOCK, block->numbers, 0,
                             factor);
    tw_arrays()->to_normal(TW_BLOCK, factor, factor);
}

/* The events in which a unit can have a loss: behind a 50-year dyke, one in fifty. */
typedef struct {
    _Alignas(64) double uniforms[TW_BLOCK];
    tw_unit_losses out;
    const tw_copula_parts *parts;
    const tw_event_block *block;
    const tw_demand *demands, *end;
    double reach; /* the largest in any plan that wants the unit */
} selection;

/* Keeps, of `count` uniforms, those within the unit's reach. `at` gives their events, or is NULL for a whole
 * block. */
static void hand_over(selection *chosen, size_t count, const double *all, const uint16_t *at) {
    tw_unit_losses *out = &chosen->out;
    if (at && chosen->reach >= 1) {
        out->count = count;
        memcpy(chosen->uniforms, all, count * sizeof *all);
        memcpy(out->event, at, count * sizeof *at);
    } else {
        out->count =
            tw_arrays()->find_rare(count, all, chosen->reach < 1 ? chosen->reach : INFINITY, out->event);
        for (size_t k = 0; k < out->count; k++)
            chosen->uniforms[k] = all[out->event[k]];
        for (size_t k = 0; at && k < out->count; k++)
            out->event[k] = at[out->event[k]];
    }
    out->whole_block = !at && out->count == TW_BLOCK;
    for (size_t k = out->count; k < tw_padded(out->count); k++)
        chosen->uniforms[k] = 0.5;
    for (const tw_demand *demand = chosen->demands; demand < chosen->end && out->count > 0; demand++) {
        if (!demand->wanted[out->unit])
            continue;
        chosen->parts->severity->type->losses(((const copula_plan *)demand->plan)->severity, out->unit,
                                              tw_padded(out->count), chosen->uniforms, out->losses);
        demand->take(demand, out);
    }
}

/* Round r takes the r-th claim of each event that has one. A dependence between sites settles only how large
 * a site's largest claim is, so that it cannot change the site's own distribution. */
static void hand_over_claims(selection *chosen, size_t site) {
    const tw_event_block *block = chosen->block;
    const tw_dependence *dependence = chosen->parts->dependence;
    const tw_dependence *within = chosen->parts->within;
    const size_t group = within != dependence && dependence->site_group ? dependence->site_group[site] : 0;
    _Alignas(64) double largest[TW_BLOCK];
    _Alignas(64) double own[TW_BLOCK];
    uint16_t at[TW_BLOCK];
    uint32_t counts[TW_BLOCK];
    tw_arrays()->uniforms_at(block->seed, block->stream + TW_STREAM_CLAIM_COUNTS, TW_BLOCK, block->numbers,
                             (uint32_t)site + 1, own);
    size_t count =
        tw_hurdle_counts(chosen->parts->hurdle, site, count_factor(chosen->parts, block), own, at, counts);
    if (within != dependence)
        tw_largest_claims(block->scratch + site * TW_BLOCK, count, at, counts, largest);
    for (uint32_t round = 0; count > 0; round++) {
        uint64_t numbers[TW_BLOCK];
        for (size_t k = 0; k < tw_padded(count); k++)
            numbers[k] = k < count ? block->numbers[at[k]] : 0;
        if (round > 0 || within == dependence)
            tw_arrays()->uniforms_at(block->seed, block->stream + TW_STREAM_CLAIMS + (round << 8),
                                     tw_padded(count), numbers, (uint32_t)site, own);
        if (within != dependence)
            tw_claims_below(largest, count, at, round == 0, own);
        if (within)
            within->claims(within, site, block->inputs + group * within->claim_inputs * TW_BLOCK, count, at,
                           own);
        hand_over(chosen, count, own, at);
        size_t kept = 0;
        for (size_t k = 0; k < count; k++) {
            at[kept] = at[k];
            counts[kept] = counts[k];
            kept += counts[k] > round + 1;
        }
        count = kept;
    }
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    selection chosen; /* too large to clear for each block */
    chosen.parts = parts_of(self);
    chosen.block = block;
    chosen.demands = demands;
    chosen.end = demands + count;
    for (size_t unit = 0; unit < self->unit_count; unit++) {
        const size_t site = self->units[unit].site;
        chosen.out.unit = unit;
        chosen.reach = 0;
        for (const tw_demand *demand = demands; demand < chosen.end; demand++) {
            const double reach = ((const copula_plan *)demand->plan)->reach[unit];
            chosen.reach = demand->wanted[unit] && reach > chosen.reach ? reach : chosen.reach;
        }
        if (chosen.reach > 0 && chosen.parts->hurdle)
            hand_over_claims(&chosen, site);
        else if (chosen.reach > 0)
            hand_over(&chosen, TW_BLOCK, block->scratch + site * TW_BLOCK, NULL);
    }
}

static tw_status joined(const tw_event_source *self, const tw_dependence *dependence, tw_arena *arena,
                        const tw_event_source **variant, tw_error *error) {
    tw_copula_parts parts = *parts_of(self);
    parts.dependence = dependence;
    return tw_copula_source(parts, arena, variant, error);
}

static tw_status given(const tw_event_source *self, tw_condition condition, tw_arena *arena,
                       const tw_event_source **variant, tw_error *error) {
    const tw_copula_parts *parts = parts_of(self);
    if (parts->hurdle)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "under a hurdle a site's loss is a sum of claims, so 'given' cannot be done exactly");
    const tw_dependence *dependence = NULL;
    condition.low = parts->severity->falls && parts->severity->falls[condition.site];
    TW_TRY(tw_given_dependence(parts->dependence, condition, arena, &dependence, error));
    return joined(self, dependence, arena, variant, error);
}

static const tw_source_type copula_type = {.plan = plan_case,
                                           .support = support,
                                           .draw = draw,
                                           .losses = losses,
                                           .mean = mean,
                                           .excess = excess,
                                           .uniforms = uniforms,
                                           .bad_side = bad_side,
                                           .given = given,
                                           .joined = joined};

tw_status tw_copula_source(tw_copula_parts parts, tw_arena *arena, const tw_event_source **source,
                           tw_error *error) {
    const tw_dependence *dependence = parts.dependence;
    copula_source *made = TW_NEW(arena, copula_source, 1);
    TW_CHECK_MEMORY(arena, error);
    made->parts = parts;
    const double seen = parts.share_seen > 0 ? parts.share_seen : 1;
    made->frequency = parts.frequency ? *parts.frequency : made->frequency;
    made->frequency.rate /= seen;
    const bool grouped = inputs_within(&parts) == 0;
    made->base = (tw_event_source){.type = &copula_type,
                                   .unit_count = parts.severity->unit_count,
                                   .units = parts.severity->units,
                                   .frequency = parts.frequency ? &made->frequency : NULL,
                                   .share_seen = seen,
                                   .horizon = parts.severity->horizon,
                                   .has_protection = parts.severity->has_protection,
                                   .has_single = dependence->transform_single && parts.within != dependence,
                                   .first_scales = dependence->first_scales && grouped,
                                   .curve_counts = parts.severity->curve_counts,
                                   .inputs = inputs_within(&parts) + dependence->inputs,
                                   .scratch_blocks = dependence->sites + 1 + dependence->scratch_blocks,
                                   .groups = dependence->groups,
                                   .site_group = grouped ? dependence->site_group : NULL,
                                   .input_group = grouped ? dependence->input_group : NULL};
    *source = &made->base;
    return TW_OK;
}
