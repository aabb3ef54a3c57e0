#include "core/sources/portfolio.h"

typedef struct {
    tw_event_source base;
    tw_portfolio portfolio;
} portfolio_source;

tw_case tw_case_by_rule(const tw_case_rule *rule, const tw_case *wanted) {
    return (tw_case){rule->own_year ? rule->own.year : wanted->year,
                     rule->own_scenario ? rule->own.scenario : wanted->scenario};
}

size_t tw_strand_count(const tw_event_source *source) {
    return source->portfolio ? source->portfolio->strand_count : 1;
}

tw_member tw_strand(const tw_event_source *source, size_t strand) {
    return source->portfolio ? source->portfolio->strands[strand] : (tw_member){.source = source, .scale = 1};
}

size_t tw_strand_of_unit(const tw_event_source *source, size_t unit) {
    return source->portfolio ? source->portfolio->unit_strand[unit] : 0;
}

uint64_t tw_strand_seed(uint64_t seed, size_t strand) {
    return seed + strand * UINT64_C(0xD1B54A32D192ED03);
}

bool tw_is_joined(const tw_event_source *source) {
    return source->portfolio && source->portfolio->join_count > 0;
}

bool tw_has_many_events(const tw_event_source *source) {
    return source->frequency || source->years || tw_strand_count(source) > 1;
}

tw_status tw_add_member_factors(const tw_event_source *source, const tw_case *wanted, tw_factors *factors,
                                tw_error *error) {
    for (size_t i = 0; source->portfolio && i < source->portfolio->nested_count; i++) {
        const tw_member *member = &source->portfolio->nested[i];
        const tw_case when = tw_case_by_rule(&member->rule, wanted);
        tw_arena arena = {0};
        tw_factors *own = TW_NEW(&arena, tw_factors, member->source->unit_count);
        TW_CHECK_MEMORY(&arena, error);
        const tw_status status = tw_unit_factors(member->scenarios, &when, member->source->units,
                                                 member->source->unit_count, own, error);
        for (size_t unit = 0; status == TW_OK && unit < member->source->unit_count; unit++) {
            tw_factors *all = &factors[member->first_unit + unit];
            all->frequency *= own[unit].frequency;
            all->severity *= own[unit].severity;
            all->exposure *= own[unit].exposure * member->scale;
        }
        tw_arena_free(&arena);
        if (status != TW_OK)
            return tw_error_context(error, "member '%s'", member->name);
    }
    return TW_OK;
}

/* A plan is one of each strand. */
static tw_status plan_case(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                           tw_arena *arena, const void **plan, tw_error *error) {
    const void **plans = TW_NEW(arena, const void *, self->portfolio->strand_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < self->portfolio->strand_count; i++) {
        const tw_member *strand = &self->portfolio->strands[i];
        const tw_case when = tw_case_by_rule(&strand->rule, wanted);
        if (strand->source->type->plan(strand->source, &when, factors + strand->first_unit, arena, &plans[i],
                                       error) != TW_OK)
            return tw_error_context(error, "member '%s'", strand->name);
    }
    *plan = (const void *)plans;
    return TW_OK;
}

/* Turns a plan and a unit into those of the unit's strand. */
static const tw_event_source *descend(const tw_event_source *self, const void **plan, size_t *unit) {
    const size_t strand = self->portfolio->unit_strand[*unit];
    *plan = ((const void *const *)*plan)[strand];
    *unit -= self->portfolio->strands[strand].first_unit;
    return self->portfolio->strands[strand].source;
}

static tw_support support(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_event_source *own = descend(self, &plan, &unit);
    return own->type->support(own, plan, unit);
}

static double mean(const tw_event_source *self, const void *plan, size_t unit) {
    const tw_event_source *own = descend(self, &plan, &unit);
    return own->type->mean ? own->type->mean(own, plan, unit) : NAN;
}

static double excess(const tw_event_source *self, const void *plan, size_t unit, double over, double chance) {
    const tw_event_source *own = descend(self, &plan, &unit);
    return own->type->excess ? own->type->excess(own, plan, unit, over, chance) : 0;
}

static void draw(const tw_event_source *self, const tw_event_block *block) {
    const tw_event_source *own = self->portfolio->strands[block->strand].source;
    own->type->draw(own, block);
}

/* These two serve a lone strand, whose sites are the portfolio's. */
static const double *uniforms(const tw_event_source *self, const tw_event_block *block) {
    const tw_event_source *only = self->portfolio->strands->source;
    return only->type->uniforms(only, block);
}

static int bad_side(const tw_event_source *self, size_t site) {
    const tw_event_source *only = self->portfolio->strands->source;
    return self->portfolio->strand_count == 1 && only->type->bad_side ? only->type->bad_side(only, site) : 0;
}

/* The index of a strand's demand is the place of its first unit. */
static void pass_up(const tw_demand *own, tw_unit_losses *losses) {
    const tw_demand *demand = own->context;
    losses->unit += own->index;
    demand->take(demand, losses);
    losses->unit -= own->index;
}

static void losses(const tw_event_source *self, const tw_event_block *block, const tw_demand *demands,
                   size_t count) {
    enum {
        AT_ONCE = 32
    };
    const tw_member *strand = &self->portfolio->strands[block->strand];
    for (size_t first = 0; first < count; first += AT_ONCE) {
        const size_t taken = count - first < AT_ONCE ? count - first : AT_ONCE;
        tw_demand own[AT_ONCE];
        for (size_t i = 0; i < taken; i++)
            own[i] = (tw_demand){.plan = ((const void *const *)demands[first + i].plan)[block->strand],
                                 .wanted = demands[first + i].wanted + strand->first_unit,
                                 .take = pass_up,
                                 .context = (void *)&demands[first + i],
                                 .index = strand->first_unit};
        strand->source->type->losses(strand->source, block, own, taken);
    }
}

static bool is_independence(const tw_dependence *dependence) {
    return !dependence || (dependence->site_group && dependence->groups == dependence->sites);
}

static tw_status joined(const tw_event_source *self, const tw_dependence *dependence, tw_arena *arena,
                        const tw_event_source **variant, tw_error *error) {
    portfolio_source *made = TW_COPY(arena, (const portfolio_source *)self, 1);
    tw_join *joins = TW_NEW(arena, tw_join, self->portfolio->join_count + 1);
    TW_CHECK_MEMORY(arena, error);
    tw_portfolio *own = &made->portfolio;
    made->base.portfolio = own;
    own->join_count -= own->joins_own;
    for (size_t i = 0; i < own->join_count; i++)
        joins[i] = own->joins[i];
    own->joins = joins;
    own->joins_own = !is_independence(dependence);
    if (own->joins_own)
        joins[own->join_count++] = (tw_join){dependence, own->first_strand};
    *variant = &made->base;
    return TW_OK;
}

static const tw_source_type portfolio_type = {.plan = plan_case,
                                              .support = support,
                                              .draw = draw,
                                              .losses = losses,
                                              .mean = mean,
                                              .excess = excess,
                                              .uniforms = uniforms,
                                              .bad_side = bad_side,
                                              .joined = joined};

/* One of a member's own members, as the whole sees it. */
static tw_member seen_through(const tw_member *outer, tw_member inner, tw_arena *arena) {
    inner.name = tw_arena_format(arena, "%s/%s", outer->name, inner.name);
    inner.first_unit += outer->first_unit;
    inner.rule.own = tw_case_by_rule(&inner.rule, &outer->rule.own);
    inner.rule.own_year |= outer->rule.own_year;
    inner.rule.own_scenario |= outer->rule.own_scenario;
    return inner;
}

static void add_member(tw_portfolio *all, const tw_member *member, tw_arena *arena) {
    const tw_portfolio *inner = member->source->portfolio;
    all->first_strand[all->member_count++] = all->strand_count;
    all->nested[all->nested_count++] = *member;
    if (!inner) {
        all->strands[all->strand_count++] = *member;
        return;
    }
    for (size_t i = 0; i < inner->join_count; i++) {
        const size_t ends = inner->joins[i].dependence->sites + 1;
        size_t *first = TW_COPY(arena, inner->joins[i].first_strand, ends);
        for (size_t k = 0; first && k < ends; k++)
            first[k] += all->strand_count;
        all->joins[all->join_count++] = (tw_join){inner->joins[i].dependence, first};
    }
    for (size_t i = 0; i < inner->nested_count; i++)
        all->nested[all->nested_count++] = seen_through(member, inner->nested[i], arena);
    for (size_t i = 0; i < inner->strand_count; i++)
        all->strands[all->strand_count++] = seen_through(member, inner->strands[i], arena);
}

static void take_from_strands(portfolio_source *made) {
    tw_event_source *base = &made->base;
    for (size_t i = 0; i < made->portfolio.strand_count; i++) {
        const tw_member *strand = &made->portfolio.strands[i];
        const tw_event_source *own = strand->source;
        for (size_t unit = 0; unit < own->unit_count; unit++)
            made->portfolio.unit_strand[strand->first_unit + unit] = i;
        base->has_protection |= own->has_protection;
        base->has_single |= own->has_single;
        base->inputs = own->inputs > base->inputs ? own->inputs : base->inputs;
        base->scratch_blocks =
            own->scratch_blocks > base->scratch_blocks ? own->scratch_blocks : base->scratch_blocks;
    }
    if (made->portfolio.strand_count > 1)
        return;
    const tw_event_source *only = made->portfolio.strands->source;
    base->frequency = only->frequency;
    base->years = only->years;
    base->share_seen = only->share_seen;
    base->first_scales = only->first_scales;
    base->ranking = only->ranking;
    base->groups = only->groups;
    base->site_group = only->site_group;
    base->input_group = only->input_group;
}

tw_status tw_portfolio_source(const tw_member *members, size_t count, const tw_unit *units,
                              const tw_dependence *dependence, tw_horizon horizon, tw_arena *arena,
                              const tw_event_source **source, tw_error *error) {
    const size_t unit_count = members[count - 1].first_unit + members[count - 1].source->unit_count;
    size_t room = count;
    for (size_t i = 0; i < count; i++)
        room += members[i].source->portfolio ? members[i].source->portfolio->nested_count : 0;
    portfolio_source made = {.base = {.type = &portfolio_type,
                                      .unit_count = unit_count,
                                      .units = units,
                                      .portfolio = &made.portfolio,
                                      .horizon = horizon,
                                      .share_seen = 1},
                             .portfolio = {.first_strand = TW_NEW(arena, size_t, count + 1),
                                           .nested = TW_NEW(arena, tw_member, room),
                                           .strands = TW_NEW(arena, tw_member, room),
                                           .joins = TW_NEW(arena, tw_join, room),
                                           .unit_strand = TW_NEW(arena, size_t, unit_count)}};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++)
        add_member(&made.portfolio, &members[i], arena);
    made.portfolio.first_strand[count] = made.portfolio.strand_count;
    take_from_strands(&made);
    return joined(&made.base, dependence, arena, source, error);
}
