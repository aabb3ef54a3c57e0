/* The same figures under another dependence, other protection, or another year, from the same random numbers.
 *
 * To first order each figure is a mean over the samples: of the loss, of its excess over VaR, or of its
 * exceeding VaR over the density there. So the interval of a difference is that of the mean of the difference
 * of those terms. */
#include "server/risk/extras.h"
#include "server/risk/figures.h"
#include "server/risk/given.h"

static tw_status vary_dependence(const tw_built_model *model, bool together, tw_plan *variant,
                                 tw_error *error) {
    const size_t sites = model->places.names.count;
    size_t *groups = TW_NEW(tw_json_arena(), size_t, sites);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t site = 0; site < sites && !together; site++)
        groups[site] = site;
    return tw_grouped_dependence(groups, sites, together, tw_json_arena(), &variant->dependence, error);
}

static tw_status raise_protection(const tw_built_model *model, const cJSON *item, tw_plan *variant,
                                  tw_error *error) {
    const tw_severity *severity = model->core.severity;
    double *least = TW_NEW(tw_json_arena(), double, severity->unit_count);
    size_t region = 0;
    size_t site = TW_ABSENT;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (tw_get(item, "region"))
        TW_TRY(tw_places_find_region(&model->places, tw_get_text(item, "region"), &region, error));
    if (tw_get(item, "site"))
        TW_TRY(tw_places_find_site(&model->places, tw_get_text(item, "site"), &site, error));
    for (size_t unit = 0; unit < severity->unit_count; unit++)
        if ((site == TW_ABSENT || severity->units[unit].site == site) &&
            tw_region_within(model->places.region_parent, severity->units[unit].region, region))
            least[unit] = tw_get_number(item, "protection");
    variant->least_protection = least;
    return TW_OK;
}

/* What a base leaves out is as in the result; but a year or scenario that has only one partner finds it. */
static tw_status find_base(const tw_query *query, const cJSON *item, tw_case *when, tw_error *error) {
    cJSON *wanted = cJSON_Duplicate(item, true);
    tw_query base;
    tw_put_number(wanted, "seed", 1);
    tw_put_text(wanted, "region", "total");
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_query_select(query->model, wanted, &base, error));
    if (base.case_count > 1) {
        if (!tw_get(item, "year") && !isnan(when->year))
            tw_put_number(wanted, "year", when->year);
        if (!tw_get(item, "scenario") && when->scenario)
            tw_put_text(wanted, "scenario", when->scenario);
        TW_TRY(tw_query_select(query->model, wanted, &base, error));
    }
    if (base.case_count != 1)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "the base %.100s stands for %zu years and scenarios, not one", tw_json_print(item),
                       base.case_count);
    *when = base.run.plans[0].when;
    return TW_OK;
}

static const char *kind_of(const cJSON *item) {
    if (cJSON_IsString(item))
        return item->valuestring;
    return tw_get(item, "year") || tw_get(item, "scenario") ? "base" : "protection";
}

/* Fills a plan for each of the query's cases. */
static tw_status plan_comparison(const tw_query *query, const cJSON *item, tw_plan *plans, tw_error *error) {
    const char kind = *kind_of(item);
    const bool base = kind == 'b';
    tw_plan variant = {.unprotected = kind == 'u', .variant = base ? NULL : tw_json_print(item)};
    if (cJSON_IsObject(item) &&
        (base ? tw_get(item, "protection") || tw_get(item, "site") || tw_get(item, "region")
              : !tw_get(item, "protection")))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'compare' has %.100s; an object has either 'protection', with any 'site' or "
                       "'region', or else 'year' and 'scenario'",
                       tw_json_print(item));
    if ((kind == 'u' || kind == 'p') && !query->model->core.severity->has_protection)
        return TW_FAIL(error, TW_INVALID, "no_protection",
                       "only the severity \"curves\" has protection standards");
    if (kind == 'i' || kind == 'c')
        TW_TRY(vary_dependence(query->model, kind == 'c', &variant, error));
    if (kind == 'p')
        TW_TRY(raise_protection(query->model, item, &variant, error));
    for (size_t i = 0; i < query->case_count; i++) {
        plans[i] = variant;
        plans[i].when = query->run.plans[i].when;
        if (base)
            TW_TRY(find_base(query, item, &plans[i].when, error));
    }
    return tw_apply_given(query, plans, query->case_count, error);
}

static size_t count_of(const cJSON *list) {
    return cJSON_IsArray(list) ? (size_t)cJSON_GetArraySize(list) : 1;
}

tw_status tw_plan_comparisons(const tw_query *query, tw_run *run, tw_error *error) {
    const cJSON *list = tw_get(query->request, "compare");
    run->plans = TW_NEW(tw_json_arena(), tw_plan, (1 + count_of(list)) * query->case_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (run->plan_count = 0; run->plan_count < query->case_count; run->plan_count++)
        run->plans[run->plan_count] = query->run.plans[run->plan_count];
    for (const cJSON *item = tw_first(list); item;
         item = tw_next(list, item), run->plan_count += query->case_count)
        TW_TRY(plan_comparison(query, item, run->plans + run->plan_count, error));
    return tw_run_plan(run, tw_json_arena(), error);
}

static double per_probability(const tw_tail *tail, double level) {
    return (tail->var.high - tail->var.low) /
           (2 * TW_Z95 * sqrt(level * (1 - level) / tail->equivalent_samples));
}

/* One for the mean, and then for each level one for VaR and one for ES. */
static void ask_gaps(const tw_query *query, const tw_cell *pair, const tw_figures *figures,
                     tw_derivation *derivations, tw_cell *cells) {
    derivations[0] = (tw_derivation){TW_GAP, pair[1].loss, .scale = {1, 1}};
    for (size_t i = 0; i < query->level_count; i++) {
        const tw_tail *tails[] = {&figures[0].tails[i], &figures[1].tails[i]};
        const double level = query->levels[i];
        derivations[1 + 2 * i] = (tw_derivation){
            TW_GAP_OF_EXCEEDANCE, pair[1].loss, .bound = {tails[0]->var.value, tails[1]->var.value},
            .scale = {per_probability(tails[0], level), per_probability(tails[1], level)}};
        derivations[2 + 2 * i] = (tw_derivation){TW_GAP_OF_EXCESS, pair[1].loss,
                                                 .bound = {tails[0]->var.value, tails[1]->var.value},
                                                 .scale = {1 / (1 - level), 1 / (1 - level)}};
    }
    for (size_t k = 0; k < 1 + 2 * query->level_count; k++)
        cells[k] = (tw_cell){pair[0].loss, &derivations[k]};
}

static tw_estimate difference(double value, const tw_figures *gap, double resolution) {
    const double margin = value == 0 && gap->sd == 0 ? 0 : gap->mean.high - gap->mean.value + resolution;
    return (tw_estimate){value, value - margin, value + margin};
}

static void put_comparison(const tw_query *query, const tw_figures *pair, const tw_figures *gaps,
                           cJSON *entry) {
    const bool has_mean = pair[0].has_mean && pair[1].has_mean;
    tw_put_estimate(entry, "mean_difference", "mean_difference_ci",
                    difference(pair[0].mean.value - pair[1].mean.value, gaps, 0), has_mean);
    const cJSON *measures = tw_put_figures(query, &pair[1], entry);
    size_t i = 0;
    for (cJSON *measure = measures ? measures->child : NULL; measure; measure = measure->next, i++) {
        const tw_tail *a = &pair[0].tails[i];
        const tw_tail *b = &pair[1].tails[i];
        const double buckets = (a->edges[1] - a->edges[0] + b->edges[1] - b->edges[0]) / 2;
        tw_put_estimate(measure, "var_difference", "var_difference_ci",
                        difference(a->var.value - b->var.value, &gaps[1 + 2 * i], buckets), true);
        tw_put_estimate(measure, "es_difference", "es_difference_ci",
                        difference(a->es.value - b->es.value, &gaps[2 + 2 * i], 0), has_mean);
    }
}

tw_status tw_add_comparisons(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    const cJSON *list = tw_get(query->request, "compare");
    tw_arena *arena = tw_json_arena();
    if (!list)
        return TW_OK;
    const size_t count = count_of(list);
    const size_t pairs = count * query->run.cell_count;
    const size_t gaps = 1 + 2 * query->level_count;
    TW_TRY(tw_check_figure_count(pairs * gaps, error));
    tw_run run = query->run;
    tw_cell *losses = TW_NEW(arena, tw_cell, 2 * pairs);
    tw_cell *cells = TW_NEW(arena, tw_cell, pairs * gaps);
    tw_derivation *derivations = TW_NEW(arena, tw_derivation, pairs * gaps);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_plan_comparisons(query, &run, error));
    for (size_t i = 0; i < pairs; i++) {
        losses[2 * i] = losses[2 * i + 1] = query->run.cells[i / count];
        losses[2 * i + 1].loss.plan += (1 + i % count) * query->case_count;
    }
    /* Importance sampling shifts one of the most events that any plan has, so there the set of plans matters.
     */
    const char *label =
        query->importance && run.table_count > query->run.table_count ? tw_json_print(list) : NULL;
    tw_figures *figures = NULL;
    tw_figures *spreads = NULL;
    run.cells = losses;
    run.cell_count = 2 * pairs;
    TW_TRY(tw_evaluate_further(evaluation, &run, label, &figures, error));
    for (size_t i = 0; evaluation->complete && i < pairs; i++)
        ask_gaps(query, losses + 2 * i, figures + 2 * i, derivations + i * gaps, cells + i * gaps);
    run.cells = cells;
    run.cell_count = pairs * gaps;
    TW_TRY(tw_evaluate_further(evaluation, &run, label, &spreads, error));
    for (size_t i = 0; evaluation->complete && i < pairs; i++) {
        cJSON *entry = tw_put_object(i % count == 0 ? tw_put_array(results[i / count], "comparisons")
                                                    : tw_get(results[i / count], "comparisons"),
                                     NULL);
        const cJSON *item = cJSON_IsArray(list) ? cJSON_GetArrayItem(list, (int)(i % count)) : list;
        tw_put_text(entry, "with", kind_of(item));
        if (*kind_of(item) == 'b')
            tw_put_case(tw_put_object(entry, "base"), &run.plans[losses[2 * i + 1].loss.plan].when);
        if (*kind_of(item) == 'p')
            tw_put_copy(entry, "raised", item);
        put_comparison(query, figures + 2 * i, spreads + i * gaps, entry);
    }
    return TW_OK;
}
