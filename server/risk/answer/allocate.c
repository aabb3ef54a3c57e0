/* Euler's allocation of ES: a region's contribution is its mean loss over the samples that make up the ES of
 * the whole.
 *
 * A first pass finds each part's mean where the whole is near its VaR. The second measures the parts from
 * there, which leaves the error in that VaR without a first-order effect, and so gives the intervals. */
#include "server/risk/answer/extras.h"
#include "server/risk/answer/figures.h"

/* One result's sub-regions. Its cells go level by level: the whole, and then each part. */
typedef struct {
    size_t count, *parts;
    bool has_rest; /* some losses lie in the region itself */
    size_t first_cell, first_alone;
} division;

typedef struct {
    const tw_query *query;
    division *divisions;
    size_t cell_count, alone_count;
    tw_cell *cells; /* then the parts on their own */
    tw_derivation *derivations;
} allocator;

static void divide(allocator *a, size_t result) {
    const tw_grouping *grouping = &a->query->run.grouping;
    const size_t whole = a->query->run.cells[result].loss.region;
    division *d = &a->divisions[result];
    if (result % a->query->case_count > 0) {
        *d = d[-1];
    } else {
        for (size_t region = whole + 1; region < grouping->region_count; region++) {
            if (grouping->region_parent[region] == whole &&
                (d->parts = tw_arena_grow(tw_json_arena(), d->parts, d->count, sizeof *d->parts)))
                d->parts[d->count++] = region;
        }
        for (size_t unit = 0; unit < a->query->run.model->source->unit_count; unit++)
            d->has_rest |= grouping->unit_region[unit] == whole;
    }
    d->first_cell = a->cell_count;
    d->first_alone = a->alone_count;
    a->cell_count += d->count > 0 ? a->query->level_count * (1 + d->count) : 0;
    a->alone_count += d->count;
}

/* A treaty pays on the whole, so what an event cedes is shared in proportion to the parts' gross losses in
 * that event. */
static void ask_near_var(allocator *a, size_t result, const tw_figures *figures) {
    const division *d = &a->divisions[result];
    const tw_loss whole = a->query->run.cells[result].loss;
    const bool pro_rata = whole.view >= TW_CEDED;
    for (size_t level = 0, at = d->first_cell; d->count > 0 && level < a->query->level_count; level++) {
        const tw_estimate var = figures->tails[level].var;
        for (size_t k = 0; k <= d->count; k++, at++) {
            a->derivations[at] =
                (tw_derivation){TW_IN_BAND, whole, .bound = {var.low, var.high}, .pro_rata = pro_rata};
            a->cells[at] = (tw_cell){
                {k > 0 ? d->parts[k - 1] : whole.region, whole.plan, pro_rata ? TW_GROSS : whole.view},
                &a->derivations[at]};
        }
    }
    for (size_t k = 0; k < d->count; k++)
        a->cells[a->cell_count + d->first_alone + k].loss = (tw_loss){d->parts[k], whole.plan, whole.view};
}

static void ask_in_tail(allocator *a, size_t result, const tw_figures *figures, const tw_figures *near) {
    const division *d = &a->divisions[result];
    for (size_t level = 0, at = d->first_cell; d->count > 0 && level < a->query->level_count; level++) {
        const tw_tail *tail = &figures->tails[level];
        const double whole = near[at].mean.value;
        for (size_t k = 0; k <= d->count; k++, at++) {
            tw_derivation *derivation = &a->derivations[at];
            *derivation =
                (tw_derivation){TW_IN_TAIL,
                                derivation->other,
                                .bound = {tail->edges[0], tail->edges[1]},
                                .share = tail->share,
                                .shift = whole != 0 ? tail->var.value * near[at].mean.value / whole : 0,
                                .pro_rata = derivation->pro_rata};
        }
    }
}

static void put_part(const char *region, tw_estimate contribution, double es, double alone, cJSON *entry) {
    tw_put_text(entry, "region", region);
    tw_put_estimate(entry, "contribution", "contribution_ci", contribution, !isnan(es));
    tw_put_number(entry, "share", contribution.value / es);
    tw_put_number(entry, "stand_alone", alone);
    tw_put_number(entry, "diversification_benefit", isnan(es) ? NAN : alone - contribution.value);
}

static void put_level(const allocator *a, size_t result, size_t level, const tw_figures *whole,
                      const tw_figures *tails, const tw_figures *alone, cJSON *entry) {
    const division *d = &a->divisions[result];
    const char *const *names = a->query->names.items;
    const double chance = 1 - a->query->levels[level];
    const double es = whole->has_mean ? whole->tails[level].es.value : NAN;
    double rest = es;
    double benefit = -es;
    cJSON *parts = cJSON_CreateArray();
    for (size_t k = 0; k < d->count; k++) {
        const size_t at = d->first_cell + level * (1 + d->count) + 1 + k;
        const tw_figures *own = &alone[d->first_alone + k];
        const double shift = a->derivations[at].shift;
        const tw_estimate contribution = {shift + tails[at].mean.value / chance,
                                          shift + tails[at].mean.low / chance,
                                          shift + tails[at].mean.high / chance};
        const double on_its_own = own->has_mean ? own->tails[level].es.value : NAN;
        put_part(names[d->parts[k]], contribution, es, on_its_own, tw_put_object(parts, NULL));
        rest -= contribution.value;
        benefit += on_its_own;
    }
    if (d->has_rest)
        put_part(names[a->query->run.cells[result].loss.region], (tw_estimate){rest, NAN, NAN}, es, NAN,
                 tw_put_object(parts, NULL));
    tw_put_number(entry, "level", a->query->levels[level]);
    tw_put_number(entry, "es", es);
    tw_put_number(entry, "diversification_benefit", benefit + (d->has_rest ? rest : 0));
    tw_put(entry, "regions", parts);
}

tw_status tw_add_allocation(tw_evaluation *evaluation, cJSON **results, tw_error *error) {
    const tw_query *query = evaluation->query;
    tw_arena *arena = tw_json_arena();
    if (!tw_get_flag(query->request, "allocate"))
        return TW_OK;
    allocator a = {query, .divisions = TW_NEW(arena, division, query->run.cell_count)};
    for (size_t i = 0; !arena->failed && i < query->run.cell_count; i++)
        divide(&a, i);
    TW_TRY(tw_check_figure_count(a.cell_count + a.alone_count, error));
    a.cells = TW_NEW(arena, tw_cell, a.cell_count + a.alone_count);
    a.derivations = TW_NEW(arena, tw_derivation, a.cell_count);
    TW_CHECK_MEMORY(arena, error);
    if (a.cell_count == 0)
        return TW_FAIL(error, TW_INVALID, "nothing_to_allocate",
                       "no region that was asked for has sub-regions; ask for 'total'");
    for (size_t i = 0; i < query->run.cell_count; i++)
        ask_near_var(&a, i, &evaluation->cells[i]);
    tw_run run = query->run;
    tw_figures *near = NULL;
    tw_figures *tails = NULL;
    run.cells = a.cells;
    run.cell_count = a.cell_count + a.alone_count;
    TW_TRY(tw_evaluate_further(evaluation, &run, NULL, &near, error));
    for (size_t i = 0; i < query->run.cell_count; i++)
        ask_in_tail(&a, i, &evaluation->cells[i], near);
    run.cell_count = a.cell_count;
    TW_TRY(tw_evaluate_further(evaluation, &run, NULL, &tails, error));
    for (size_t i = 0; evaluation->complete && i < query->run.cell_count; i++) {
        cJSON *levels = a.divisions[i].count > 0 ? tw_put_array(results[i], "allocation") : NULL;
        for (size_t level = 0; levels && level < query->level_count; level++)
            put_level(&a, i, level, &evaluation->cells[i], tails, near + a.cell_count,
                      tw_put_object(levels, NULL));
    }
    return TW_OK;
}
