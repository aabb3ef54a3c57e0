#include "server/risk/request/read.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/risk/measures.h"
#include "core/risk/pairing.h"
#include "server/risk/request/bounds.h"
#include "server/risk/request/groups.h"
#include "server/risk/request/sources.h"
#include "server/risk/request/terms.h"

enum {
    USUAL_SAMPLES = 1000000,
    USUAL_MOST_SAMPLES = 100000000
};

#define USUAL_TOLERANCE 0.01
/* Single precision moves a VaR by a bucket of its histogram at most, which is a fifth of this. */
#define LEAST_TOLERANCE_IN_SINGLE 0.005

/* Commas separate names, but a name that holds one matches whole: the longest match wins. */
static tw_status match_names(const char *text, const tw_names *known, const char *noun, tw_names *chosen,
                             tw_error *error) {
    tw_arena *arena = tw_json_arena();
    for (const char *start = text;;) {
        const char *end = start + strcspn(start, ",");
        size_t found = TW_ABSENT;
        for (const char *cut = end; cut - start <= 400; cut += 1 + strcspn(cut + 1, ",")) {
            const size_t match =
                tw_names_find_any_case(known, tw_trimmed(start, (size_t)(cut - start), arena));
            if (match != TW_ABSENT) {
                found = match;
                end = cut;
            }
            if (*cut == '\0')
                break;
        }
        TW_CHECK_MEMORY(arena, error);
        if (found >= known->count) {
            const char *name = tw_trimmed(start, (size_t)(end - start), arena);
            return TW_FAIL(error, TW_INVALID, *noun == 'r' ? "unknown_region" : "unknown_scenario",
                           "the model has no %s '%s'; %s", noun, name,
                           tw_suggest(known->items, known->count, name, arena));
        }
        tw_names_add(chosen, known->items[found], arena);
        if (*end == '\0')
            return TW_OK;
        start = end + 1;
    }
}

static tw_status choose_names(const cJSON *request, const char *noun, const tw_names *known, tw_names *chosen,
                              tw_error *error) {
    const cJSON *list = tw_get(request, noun);
    *chosen = list ? (tw_names){0} : *known;
    for (const cJSON *item = tw_first(list); item; item = tw_next(list, item))
        TW_TRY(match_names(item->valuestring, known, noun, chosen, error));
    return TW_OK;
}

static tw_status choose_regions(tw_query *query, tw_names *chosen, tw_error *error) {
    tw_groups groups;
    TW_TRY(tw_read_groups(query->model, query->request, &groups, error));
    query->names = groups.names;
    query->run.grouping = groups.tree;
    if (!tw_get(query->request, "region")) {
        *chosen = groups.names;
        chosen->count = groups.usual;
        return TW_OK;
    }
    const tw_status status = choose_names(query->request, "region", &groups.names, chosen, error);
    const char *name = tw_get_text(query->request, "region");
    if (status == TW_INVALID && groups.tree.region_parent != query->model->core.region_parent)
        return tw_error_context(error, "with by=%s", tw_get_text(query->request, "by"));
    if (status == TW_INVALID && name &&
        tw_names_find_any_case(&query->model->places.names, name) != TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "unknown_region",
                       "the model has no region '%s', but a site of that name; its risk takes by=site", name);
    return status;
}

/* With no scenario named, a year goes with each scenario that reaches it, but not with one that would only
 * repeat the baseline. */
static tw_status add_year(const tw_query *query, const char *scenario, double year, tw_horizon *cases,
                          tw_error *error) {
    const tw_horizon *horizon = &query->model->horizon;
    const tw_case wanted = {year, scenario};
    const bool named = tw_get(query->request, "scenario") != NULL;
    tw_blend blend;
    const tw_status status = tw_horizon_blend(horizon, &wanted, &blend, error);
    if (status == TW_OK &&
        (named || !scenario || strcmp(horizon->cases[blend.later].scenario, scenario) == 0))
        tw_horizon_add(cases, &wanted, tw_json_arena());
    return named ? status : TW_OK;
}

static tw_status check_years_are_served(const tw_query *query, const tw_horizon *cases, tw_error *error) {
    const cJSON *years = tw_get(query->request, "year");
    const cJSON *given = tw_get(query->model->description, "years");
    for (const cJSON *year = tw_first(years); year; year = tw_next(years, year)) {
        bool served = false;
        for (size_t i = 0; i < cases->count; i++)
            served |= cases->cases[i].year == year->valuedouble;
        if (!served)
            return TW_FAIL(error, TW_INVALID, "year_out_of_range",
                           "year %.0f is outside the model's years, %.200s", year->valuedouble,
                           tw_json_print(given));
    }
    return TW_OK;
}

static tw_status choose_cases(const tw_query *query, tw_horizon *cases, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_horizon *horizon = &query->model->horizon;
    const cJSON *years = tw_get(query->request, "year");
    if (!years && !tw_get(query->request, "scenario")) {
        *cases = *horizon;
        return TW_OK;
    }
    if (years && isnan(horizon->cases[0].year))
        return TW_FAIL(error, TW_INVALID, "year_out_of_range", "the model has no years, so leave 'year' out");
    tw_names known = {0};
    tw_names scenarios;
    for (size_t i = 0; i < horizon->count && horizon->cases[i].scenario; i++)
        tw_names_add(&known, horizon->cases[i].scenario, arena);
    TW_TRY(choose_names(query->request, "scenario", &known, &scenarios, error));
    for (size_t s = 0; s < (scenarios.count > 0 ? scenarios.count : 1) && cases->count <= TW_MOST_CELLS;
         s++) {
        const char *scenario = scenarios.count > 0 ? scenarios.items[s] : NULL;
        for (const cJSON *year = tw_first(years); year; year = tw_next(years, year))
            TW_TRY(add_year(query, scenario, year->valuedouble, cases, error));
        for (size_t i = 0; !years && i < horizon->count; i++)
            if (tw_horizon_leads_to(horizon, i, scenario))
                tw_horizon_add(cases, &(tw_case){horizon->cases[i].year, scenario}, arena);
    }
    TW_CHECK_MEMORY(arena, error);
    return check_years_are_served(query, cases, error);
}

static tw_status read_seed(const cJSON *request, uint64_t *seed, tw_error *error) {
    const char *text = tw_get_text(request, "seed");
    if (!text) {
        *seed = (uint64_t)tw_get_number(request, "seed");
        return TW_OK;
    }
    errno = 0;
    *seed = strtoull(text, NULL, 10);
    if (errno != 0 || text[strspn(text, "0123456789")] != '\0')
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "seed is '%s'; it must be a whole number from 0 to 2^64 - 1", text);
    return TW_OK;
}

tw_status tw_query_select(const tw_built_model *model, const cJSON *request, tw_query *query,
                          tw_error *error) {
    tw_arena *arena = tw_json_arena();
    *query = (tw_query){.model = model, .request = request, .run.model = &model->core};
    tw_names regions;
    tw_horizon cases = {0};
    TW_TRY(read_seed(request, &query->run.seed, error));
    query->run.single = tw_text_is(request, "precision", "single") && model->core.source->has_single;
    if (tw_has_many_events(model->core.source) && tw_get(request, "basis") &&
        !tw_text_is(request, "basis", "aggregate"))
        query->run.basis = tw_text_is(request, "basis", "event") ? TW_EVENT : TW_OCCURRENCE;
    TW_TRY(tw_check_basis(query, error));
    TW_TRY(tw_read_terms(query, error));
    TW_TRY(choose_regions(query, &regions, error));
    TW_TRY(choose_cases(query, &cases, error));
    if (regions.count * cases.count > TW_MOST_CELLS)
        return TW_FAIL(error, TW_INVALID, "too_many_results",
                       "%zu regions in %zu years and scenarios are more than %d results; choose some by "
                       "'region', 'year' or 'scenario'",
                       regions.count, cases.count, TW_MOST_CELLS);
    tw_cell *cells = TW_NEW(arena, tw_cell, regions.count * cases.count);
    query->run.plans = TW_NEW(arena, tw_plan, cases.count);
    query->regions = TW_NEW(arena, size_t, regions.count);
    TW_CHECK_MEMORY(arena, error);
    for (; query->region_count < regions.count; query->region_count++) {
        const size_t region = tw_names_find(&query->names, regions.items[query->region_count]);
        query->regions[query->region_count] = region;
        for (size_t i = 0; i < cases.count; i++)
            cells[query->run.cell_count++] = (tw_cell){.loss = {region, i, query->view}};
    }
    query->run.cells = cells;
    for (; query->run.plan_count < cases.count; query->run.plan_count++)
        query->run.plans[query->run.plan_count].when = cases.cases[query->run.plan_count];
    query->case_count = cases.count;
    return tw_check_bounds(query, error);
}

/* 1 / (1 - 0.995) should read 200, and not 199.99999999999983. */
static double tidy(double value, int digits) {
    char text[40];
    snprintf(text, sizeof text, "%.*g", digits, value);
    return strtod(text, NULL);
}

static tw_status add_level(tw_query *query, double value, bool is_period, bool trim, tw_error *error) {
    const double level = is_period ? (value - 1) / value : value;
    const double period = is_period ? value : tidy(1 / (1 - level), 10);
    const tw_event_source *source = query->model->core.source;
    const double needed = tw_samples_for(level, source->years ? 1 : TW_LEAST_TAIL_SAMPLES);
    if (tw_is_joined(source) && needed > (double)TW_COHORT)
        return TW_FAIL(error, TW_INVALID, "too_few_samples",
                       "a copula between members serves return periods of up to 100,000 years, and not %.10g",
                       period);
    if (needed <= (double)query->samples || (source->years && needed <= tw_rarest_given(source->years))) {
        query->levels[query->level_count] = level;
        query->periods[query->level_count++] = period;
    } else if (source->years && (!trim || query->level_count == 0)) {
        return TW_FAIL(error, TW_INVALID, "too_few_samples",
                       "the table's %zu years cannot give a return period of %.10g; ask for shorter ones",
                       source->years->count, period);
    } else if (!trim || query->level_count == 0) {
        return TW_FAIL(error, TW_INVALID, "too_few_samples",
                       "level %.12g (return period %.10g) has fewer than %d of %llu samples beyond it; it "
                       "needs %s=%.0f or more",
                       level, period, TW_LEAST_TAIL_SAMPLES, (unsigned long long)query->samples,
                       query->tolerance > 0 ? "max_samples" : "samples", needed);
    }
    return TW_OK;
}

static tw_status refuse_both(const cJSON *request, const char *one, const char *other, tw_error *error) {
    if (tw_get(request, one) && tw_get(request, other))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields", "give '%s' or '%s', not both", one, other);
    return TW_OK;
}

tw_status tw_query_settings(tw_query *query, const double *usual, bool trim, tw_error *error) {
    const cJSON *request = query->request;
    TW_TRY(refuse_both(request, "levels", "return_periods", error));
    TW_TRY(refuse_both(request, "samples", "tolerance", error));
    if (tw_get_flag(request, "allocate") && query->run.basis == TW_OCCURRENCE)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "the regions' largest events do not add up, so 'allocate' needs the basis "
                       "\"aggregate\" or \"event\"");
    query->importance = tw_text_is(request, "sampling", "importance");
    query->automatic = tw_text_is(request, "sampling", "auto");
    query->tolerance = fmax(tw_get_number(request, "tolerance"), 0);
    if (query->automatic && query->tolerance == 0 && !tw_get(request, "samples"))
        query->tolerance = USUAL_TOLERANCE;
    if (query->tolerance == 0 && tw_get(request, "max_samples"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'max_samples' caps a 'tolerance'; without one, give 'samples'");
    const double samples = tw_get_number(request, query->tolerance > 0 ? "max_samples" : "samples");
    query->samples = query->tolerance > 0 ? USUAL_MOST_SAMPLES : USUAL_SAMPLES;
    query->samples = isnan(samples) ? query->samples : (uint64_t)samples;
    TW_TRY(tw_settle_sampling(query, error));
    if (query->automatic && query->tolerance >= LEAST_TOLERANCE_IN_SINGLE && !tw_get(request, "precision"))
        query->run.single = query->model->core.source->has_single;
    const cJSON *periods = tw_get(request, "return_periods");
    const cJSON *list = periods ? periods : tw_get(request, "levels");
    size_t room = (size_t)cJSON_GetArraySize(list) + 1;
    while (!list && usual[room - 1] > 0)
        room++;
    query->levels = TW_NEW(tw_json_arena(), double, room);
    query->periods = TW_NEW(tw_json_arena(), double, room);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (const cJSON *item = tw_first(list); item; item = tw_next(list, item))
        TW_TRY(add_level(query, item->valuedouble, periods != NULL, false, error));
    for (; !list && *usual > 0; usual++)
        TW_TRY(add_level(query, *usual, true, trim || query->model->core.source->years, error));
    return TW_OK;
}
