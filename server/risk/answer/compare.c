/* The same figures under another dependence, other protection, or another year, from the same random numbers.
 *
 * To first order each figure is a mean over the samples: of the loss, of its excess over VaR, or of its
 * exceeding VaR over the density there. So the interval of a difference is that of the mean of the difference
 * of those terms. */
#include "server/risk/answer/alternatives.h"
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"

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

/* Where no sample has either loss, all that is known lies in their own intervals. */
static tw_estimate difference(tw_estimate a, tw_estimate b, const tw_figures *gap, double resolution) {
    const double value = a.value - b.value;
    if (a.value == 0 && b.value == 0 && gap->sd == 0)
        return (tw_estimate){0, a.low - b.high, a.high - b.low};
    const double margin = gap->mean.high - gap->mean.value + (value == 0 && gap->sd == 0 ? 0 : resolution);
    return (tw_estimate){value, value - margin, value + margin};
}

static void put_comparison(const tw_evaluation *evaluation, const tw_figures *pair, const tw_figures *gaps,
                           cJSON *entry) {
    const bool has_mean = pair[0].has_mean && pair[1].has_mean;
    tw_put_estimate(entry, "mean_difference", "mean_difference_ci",
                    difference(pair[0].mean, pair[1].mean, gaps, 0), has_mean);
    const cJSON *measures = tw_put_figures(evaluation, &pair[1], entry);
    size_t i = 0;
    for (cJSON *measure = measures ? measures->child : NULL; measure; measure = measure->next, i++) {
        const tw_tail *a = &pair[0].tails[i];
        const tw_tail *b = &pair[1].tails[i];
        const double buckets = (a->edges[1] - a->edges[0] + b->edges[1] - b->edges[0]) / 2;
        tw_put_estimate(measure, "var_difference", "var_difference_ci",
                        difference(a->var, b->var, &gaps[1 + 2 * i], buckets), true);
        tw_put_estimate(measure, "es_difference", "es_difference_ci",
                        difference(a->es, b->es, &gaps[2 + 2 * i], 0), has_mean);
    }
}

static tw_status compare(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    const cJSON *list = tw_get(query->request, "compare");
    tw_arena *arena = tw_json_arena();
    const size_t count = tw_comparison_count(query);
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
    const char *label = evaluation->method == TW_IMPORTANCE && run.table_count > query->run.table_count
                            ? tw_json_print(list)
                            : NULL;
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
        tw_put_text(entry, "with", tw_comparison_kind(item));
        if (*tw_comparison_kind(item) == 'b')
            tw_put_case(tw_put_object(entry, "base"), &run.plans[losses[2 * i + 1].loss.plan].when);
        if (*tw_comparison_kind(item) == 'p')
            tw_put_copy(entry, "raised", item);
        if (*tw_comparison_kind(item) == 'd')
            tw_put_copy(entry, "dependence", tw_get(tw_get(item, "fitted"), "summary"));
        put_comparison(evaluation, figures + 2 * i, spreads + i * gaps, entry);
    }
    return TW_OK;
}

tw_status tw_add_comparisons(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *asked = evaluation->query;
    if (!tw_get(asked->request, "compare"))
        return TW_OK;
    tw_query fitted = *asked;
    TW_TRY(tw_fit_comparisons(evaluation, &fitted.request, error));
    evaluation->query = &fitted;
    const tw_status status = evaluation->complete ? compare(evaluation, results, error) : TW_OK;
    evaluation->query = asked;
    return status;
}
