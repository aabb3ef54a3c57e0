#include "core/risk/model.h"

bool tw_region_within(const size_t *region_parent, size_t region, size_t outer) {
    while (region > outer)
        region = region_parent[region];
    return region == outer;
}

/* Given years, and a year that is one event, have a table only for their mean and their range. */
static tw_status find_table(tw_run *run, size_t strand, double mean, tw_arena *arena, size_t *index,
                            tw_error *error) {
    const tw_event_source *source = tw_strand(run->model->source, strand).source;
    for (*index = run->first_table[strand]; *index < run->table_count; ++*index)
        if (run->tables[*index].mean == mean)
            return TW_OK;
    run->tables = tw_arena_grow(arena, run->tables, run->table_count, sizeof *run->tables);
    TW_CHECK_MEMORY(arena, error);
    tw_count_table *table = &run->tables[run->table_count++];
    if (source->frequency)
        return tw_count_table_of(mean, source->frequency->size, arena, table, error);
    *table = (tw_count_table){.mean = mean, .least = source->years ? source->years->most_events : 1};
    return TW_OK;
}

static double rate_of(const tw_member *strand, const tw_case *wanted) {
    const tw_given_years *years = strand->source->years;
    if (strand->source->frequency)
        return tw_rate_in(strand->source->frequency, tw_case_by_rule(&strand->rule, wanted).year);
    return years ? years->first_event[years->count] / (double)years->count : 1;
}

static tw_status find_tables(tw_run *run, size_t index, tw_arena *arena, tw_error *error) {
    run->first_table[index] = run->table_count;
    for (tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++) {
        const tw_member strand = tw_strand(plan->source, index); /* a variant may have another rate */
        const double rate = rate_of(&strand, &plan->when);
        for (size_t unit = strand.first_unit; unit < strand.first_unit + strand.source->unit_count; unit++) {
            TW_TRY(find_table(run, index, rate * plan->factors[unit].frequency, arena,
                              &plan->count_table[unit], error));
        }
    }
    run->first_table[index + 1] = run->table_count;
    return TW_OK;
}

static tw_status plan_policies(const tw_terms *terms, const tw_factors *factors, tw_plan *plan,
                               tw_arena *arena, tw_error *error) {
    plan->exposures = TW_NEW(arena, double, terms->policy_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < terms->policy_count; i++)
        plan->exposures[i] = tw_policy_exposure(&terms->policies[i], factors);
    return TW_OK;
}

static tw_status plan_case(tw_run *run, tw_plan *plan, tw_arena *arena, tw_error *error) {
    const tw_model *model = run->model;
    plan->source = plan->source ? plan->source : model->source;
    const tw_event_source *source = plan->source;
    run->input_count = source->inputs > run->input_count ? source->inputs : run->input_count;
    plan->count_table = TW_NEW(arena, size_t, source->unit_count);
    tw_factors *factors = TW_NEW(arena, tw_factors, source->unit_count);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_unit_factors(plan->as_fitted ? NULL : model->scenarios, &plan->when, source->units,
                           source->unit_count, factors, error));
    TW_TRY(tw_add_member_factors(source, &plan->when, factors, error));
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        factors[unit].unprotected = plan->unprotected;
        factors[unit].least_protection = plan->least_protection ? plan->least_protection[unit] : 0;
    }
    plan->factors = factors;
    if (run->terms)
        TW_TRY(plan_policies(run->terms, factors, plan, arena, error));
    return source->type->plan(source, &plan->when, factors, arena, &plan->losses, error);
}

tw_status tw_run_plan(tw_run *run, tw_arena *arena, tw_error *error) {
    const tw_event_source *source = run->model->source;
    size_t *unit_region = TW_NEW(arena, size_t, source->unit_count);
    run->first_table = TW_NEW(arena, size_t, tw_strand_count(source) + 1);
    TW_CHECK_MEMORY(arena, error);
    for (size_t unit = 0; unit < source->unit_count; unit++)
        unit_region[unit] = source->units[unit].region;
    if (!run->grouping.unit_region)
        run->grouping = (tw_grouping){run->model->region_count, run->model->region_parent, unit_region};
    run->tables = NULL;
    run->table_count = run->input_count = 0;
    for (size_t i = 0; i < run->plan_count; i++)
        TW_TRY(plan_case(run, &run->plans[i], arena, error));
    for (size_t i = 0; tw_has_many_events(source) && run->basis != TW_EVENT && i < tw_strand_count(source);
         i++)
        TW_TRY(find_tables(run, i, arena, error));
    return TW_OK;
}

double tw_events_in_a_sample(const tw_run *run) {
    double all = run->table_count == 0;
    for (size_t strand = 0; run->table_count > 0 && strand < tw_strand_count(run->model->source); strand++) {
        double most = 0;
        for (size_t i = run->first_table[strand]; i < run->first_table[strand + 1]; i++)
            most = fmax(most, run->tables[i].mean);
        all += most;
    }
    return all;
}

size_t tw_most_events(const tw_run *run) {
    size_t all = 0;
    for (size_t strand = 0; run->table_count > 0 && strand < tw_strand_count(run->model->source); strand++) {
        size_t most = 0;
        for (const tw_count_table *table = run->tables + run->first_table[strand];
             table < run->tables + run->first_table[strand + 1]; table++)
            most = table->least + table->length > most ? table->least + table->length : most;
        all += most;
    }
    return all;
}

bool tw_is_weighted(const tw_run *run) {
    return run->proposal || (run->model->source->years && run->model->source->years->chance_to);
}

double tw_exact_mean(const tw_run *run, size_t plan, size_t region) {
    const tw_plan *own = &run->plans[plan];
    const tw_event_source *source = own->source;
    if (!source->type->mean)
        return NAN;
    double sum = 0;
    for (size_t unit = 0; !isnan(sum) && unit < source->unit_count; unit++)
        if (tw_region_within(run->grouping.region_parent, run->grouping.unit_region[unit], region))
            sum += source->type->mean(source, own->losses, unit) *
                   (run->table_count > 0 ? run->tables[own->count_table[unit]].mean : 1);
    return sum;
}

double tw_least_excess(const tw_run *run, size_t plan, size_t region, double over, double chance) {
    const tw_plan *own = &run->plans[plan];
    const tw_event_source *source = own->source;
    double sum = 0;
    for (size_t unit = 0; source->type->excess && unit < source->unit_count; unit++) {
        const double rate = run->table_count > 0 ? run->tables[own->count_table[unit]].mean : 1;
        if (rate > 0 &&
            tw_region_within(run->grouping.region_parent, run->grouping.unit_region[unit], region))
            sum += rate * source->type->excess(source, own->losses, unit, over, chance / rate);
    }
    return sum;
}

static bool pays_without_bound(const tw_policy *policy) {
    const bool deducts_all = policy->deductible_of == TW_OF_LOSS && policy->deductible == 1 &&
                             isinf(policy->deductible_range.high);
    return isinf(policy->limit) && policy->share > 0 && !deducts_all;
}

static bool is_limited(const tw_terms *terms, size_t unit) {
    for (const tw_policy *policy = terms->policies; policy < terms->policies + terms->policy_count; policy++)
        for (size_t k = 0; k < policy->unit_count && !pays_without_bound(policy); k++)
            if (policy->units[k] == unit)
                return true;
    return false;
}

/* The share of a very large loss that a layer sees; or with NULL, that is left after all of them. */
static double share_left(const tw_terms *terms, const tw_layer *until) {
    double seen = 1 - terms->quota_share;
    double left = seen;
    for (size_t i = 0; i < terms->layer_count; i++) {
        const tw_layer *layer = &terms->layers[terms->order[i]];
        if (i > 0 && !tw_see_same_loss(layer, &terms->layers[terms->order[i - 1]]))
            seen = left;
        if (layer == until)
            return seen;
        left -= isinf(layer->limit) ? layer->share * seen : 0;
    }
    return left;
}

/* Whether a view grows without bound with the gross loss. */
static bool is_unbounded(const tw_terms *terms, size_t view) {
    if (view >= TW_LAYER_VIEWS) {
        const size_t layer = (view - TW_LAYER_VIEWS) / TW_VIEWS_OF_A_LAYER;
        return (view == tw_layer_view(layer, TW_LAYER_LOSS) || view == tw_layer_view(layer, TW_LAYER_PAID)) &&
               isinf(terms->layers[layer].limit) && share_left(terms, &terms->layers[layer]) > 1e-12;
    }
    const double net = share_left(terms, NULL);
    return view == TW_NET ? net > 1e-12 : view != TW_CEDED || net < 1;
}

/* A return period of a unit's curves, as the run counts it: in events, or in years of the plan's frequency.
 */
static double period_in_run(const tw_run *run, const tw_plan *plan, size_t unit, double period) {
    const tw_member strand = tw_strand(plan->source, tw_strand_of_unit(plan->source, unit));
    const tw_event_source *source = strand.source;
    if (!source->curve_counts || period <= 1 || isinf(period))
        return period;
    const tw_count_law own =
        tw_counts_behind_curves(source->curve_counts, tw_case_by_rule(&strand.rule, &plan->when).year);
    const double chance = tw_chance_of_an_event(own, 1 / period);
    if (run->table_count == 0)
        return 1 / chance;
    return 1 /
           tw_chance_in_a_year((tw_count_law){run->tables[plan->count_table[unit]].mean, own.size}, chance);
}

tw_support tw_loss_support(const tw_run *run, const tw_loss *loss) {
    const tw_plan *plan = &run->plans[loss->plan];
    const tw_event_source *source = plan->source;
    tw_support all = TW_FULL_SUPPORT;
    for (size_t unit = 0; unit < source->unit_count; unit++) {
        if (!tw_region_within(run->grouping.region_parent, run->grouping.unit_region[unit], loss->region))
            continue;
        tw_support own = source->type->support(source, plan->losses, unit);
        own.first_period = period_in_run(run, plan, unit, own.first_period);
        own.last_period = period_in_run(run, plan, unit, own.last_period);
        const bool never = run->table_count > 0 && run->tables[plan->count_table[unit]].mean == 0;
        if (isfinite(own.finite_moments) &&
            (never || (run->terms && loss->view != TW_GROUND_UP &&
                       (is_limited(run->terms, unit) || !is_unbounded(run->terms, loss->view)))))
            own.finite_moments = INFINITY;
        own.reach *= !never;
        all = tw_narrower_support(all, own);
    }
    return all;
}
