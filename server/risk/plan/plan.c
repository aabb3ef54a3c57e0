#include "server/risk/plan/plan.h"

#include <math.h>
#include <string.h>

#include "server/model/alternative.h"
#include "server/risk/plan/given.h"
#include "server/risk/request/sources.h"

/* Before anything is simulated or fitted. */
static tw_status check_alternatives(const tw_query *query, tw_error *error) {
    const cJSON *list = tw_get(query->request, "compare");
    for (const cJSON *item = tw_first(list); item; item = tw_next(list, item)) {
        if (!tw_get(item, "dependence"))
            continue;
        if (cJSON_GetArraySize(item) > 1 + (tw_get(item, "fitted") != NULL))
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "an object in 'compare' that has a 'dependence' has nothing else; use a list for "
                           "several comparisons");
        TW_TRY(tw_check_alternative(query->model, tw_get(item, "dependence"), error));
    }
    return TW_OK;
}

tw_status tw_plan_query(tw_query *query, tw_error *error) {
    TW_TRY(check_alternatives(query, error));
    TW_TRY(tw_apply_given(query, query->run.plans, query->case_count, error));
    return tw_run_plan(&query->run, tw_json_arena(), error);
}

static tw_status vary_dependence(const tw_built_model *model, bool together, tw_plan *variant,
                                 tw_error *error) {
    const size_t sites = model->member_count > 0 ? model->member_count : model->places.names.count;
    size_t *groups = TW_NEW(tw_json_arena(), size_t, sites);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (size_t site = 0; site < sites && !together; site++)
        groups[site] = site;
    const tw_event_source *source = model->core.source;
    if (!source->type->joined || model->member_count == 1)
        return TW_FAIL(error, TW_INVALID, "no_dependence",
                       "this comparison needs a model with a 'dependence' between its sites");
    const tw_dependence *dependence = NULL;
    TW_TRY(tw_grouped_dependence(groups, sites, together, tw_json_arena(), &dependence, error));
    return source->type->joined(source, dependence, tw_json_arena(), &variant->source, error);
}

/* Years pair up whatever their numbers of events, but single events only if as many of them cost nothing. */
static tw_status take_alternative(const tw_query *query, const cJSON *item, tw_plan *variant,
                                  tw_error *error) {
    const cJSON *dependence = tw_get(item, "dependence");
    const char *text = tw_json_print(item);
    variant->variant = tw_arena_format(tw_json_arena(), "%s", tw_hash_of(text, strlen(text)).text);
    TW_TRY(tw_load_alternative(query->model, dependence, tw_get(item, "fitted"), &variant->source, error));
    if (query->run.basis == TW_EVENT && !tw_get(query->request, "given") &&
        variant->source->share_seen != query->model->core.source->share_seen)
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "only one of the model's dependence and \"%s\" allows for the events that cost nothing, so "
            "their single events cannot be compared; use the basis \"occurrence\" or \"aggregate\"",
            tw_get_text(dependence, "type"));
    return TW_OK;
}

static tw_status raise_protection(const tw_built_model *model, const cJSON *item, tw_plan *variant,
                                  tw_error *error) {
    const tw_event_source *source = model->core.source;
    double *least = TW_NEW(tw_json_arena(), double, source->unit_count);
    size_t region = 0;
    size_t site = TW_ABSENT;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (tw_get(item, "region"))
        TW_TRY(tw_places_find_region(&model->places, tw_get_text(item, "region"), &region, error));
    if (tw_get(item, "site"))
        TW_TRY(tw_places_find_site(&model->places, tw_get_text(item, "site"), &site, error));
    for (size_t unit = 0; unit < source->unit_count; unit++)
        if ((site == TW_ABSENT || source->units[unit].site == site) &&
            tw_region_within(model->places.region_parent, source->units[unit].region, region))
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

const char *tw_comparison_kind(const cJSON *item) {
    if (cJSON_IsString(item))
        return item->valuestring;
    if (tw_get(item, "dependence"))
        return "dependence";
    return tw_get(item, "year") || tw_get(item, "scenario") ? "base" : "protection";
}

/* Fills a plan for each of the query's cases. */
static tw_status plan_comparison(const tw_query *query, const cJSON *item, tw_plan *plans, tw_error *error) {
    const char kind = *tw_comparison_kind(item);
    const bool base = kind == 'b';
    tw_plan variant = {.unprotected = kind == 'u', .variant = base ? NULL : tw_json_print(item)};
    if (cJSON_IsObject(item) && kind != 'd' &&
        (base ? tw_get(item, "protection") || tw_get(item, "site") || tw_get(item, "region")
              : !tw_get(item, "protection")))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'compare' has %.100s; an object has either 'protection', with any 'site' or "
                       "'region', or a 'dependence', or else 'year' and 'scenario'",
                       tw_json_print(item));
    if ((kind == 'u' || kind == 'p') && !query->model->core.source->has_protection)
        return TW_FAIL(error, TW_INVALID, "no_protection",
                       "only the severity \"curves\" has protection standards");
    if (kind == 'i' || kind == 'c')
        TW_TRY(vary_dependence(query->model, kind == 'c', &variant, error));
    if (kind == 'd')
        TW_TRY(take_alternative(query, item, &variant, error));
    if (variant.source && tw_is_joined(variant.source))
        TW_TRY(tw_check_joined(query, "this comparison", error));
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

size_t tw_comparison_count(const tw_query *query) {
    const cJSON *list = tw_get(query->request, "compare");
    return cJSON_IsArray(list) ? (size_t)cJSON_GetArraySize(list) : 1;
}

tw_status tw_plan_comparisons(const tw_query *query, tw_run *run, tw_error *error) {
    const cJSON *list = tw_get(query->request, "compare");
    run->plans = TW_NEW(tw_json_arena(), tw_plan, (1 + tw_comparison_count(query)) * query->case_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (run->plan_count = 0; run->plan_count < query->case_count; run->plan_count++)
        run->plans[run->plan_count] = query->run.plans[run->plan_count];
    for (const cJSON *item = tw_first(list); item;
         item = tw_next(list, item), run->plan_count += query->case_count)
        TW_TRY(plan_comparison(query, item, run->plans + run->plan_count, error));
    return tw_run_plan(run, tw_json_arena(), error);
}
