#include "server/risk/request/policies.h"

#include "server/model/severity/index.h"

/* Each site, and then each region, has at most one policy. One that names neither stands at every site
 * without its own. */
static tw_status place_policies(const tw_places *places, const cJSON *list, const cJSON **placed,
                                tw_error *error) {
    const cJSON *for_all = NULL;
    for (const cJSON *policy = tw_first(list); policy; policy = policy->next) {
        const char *site = tw_get_text(policy, "site");
        const char *region = tw_get_text(policy, "region");
        size_t at = 0;
        if (site && region)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "a policy has a 'site' or a 'region', not both");
        if (site || region)
            TW_TRY(site ? tw_places_find_site(places, site, &at, error)
                        : tw_places_find_region(places, region, &at, error));
        const cJSON **slot = site || region
                                 ? &placed[site ? at : places->names.count + places->regions.count - 1 - at]
                                 : &for_all;
        if (*slot)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields", "there are two policies for %s",
                           site ? site : (region ? region : "every site"));
        *slot = policy;
    }
    for (size_t site = 0; site < places->names.count; site++)
        placed[site] = placed[site] ? placed[site] : for_all;
    return TW_OK;
}

/* fmin and fmax pass over the NaN of a field that is absent. */
static tw_policy policy_of(const cJSON *item) {
    tw_policy policy = {.deductible = fmax(tw_get_number(item, "deductible"), 0),
                        .limit = fmin(tw_get_number(item, "limit"), INFINITY),
                        .share = fmin(tw_get_number(item, "share"), 1),
                        .deductible_range = {fmax(tw_get_number(item, "min_deductible"), 0),
                                             fmin(tw_get_number(item, "max_deductible"), INFINITY)},
                        .franchise = fmax(tw_get_number(item, "franchise"), 0),
                        .is_franchise = tw_get_flag(item, "franchise")};
    if (tw_get(item, "deductible_of"))
        policy.deductible_of = tw_text_is(item, "deductible_of", "loss") ? TW_OF_LOSS : TW_OF_EXPOSURE;
    return policy;
}

static tw_status check_deductible(const cJSON *item, tw_error *error) {
    const tw_policy policy = policy_of(item);
    const bool is_share = policy.deductible_of != TW_AMOUNT;
    if ((is_share || policy.is_franchise) && !tw_get(item, "deductible"))
        return TW_FAIL(error, TW_INVALID, "missing_field", "a policy with %s needs a 'deductible'",
                       is_share ? "'deductible_of'" : "\"franchise\": true");
    if (!is_share && (tw_get(item, "min_deductible") || tw_get(item, "max_deductible")))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "'min_deductible' and 'max_deductible' bound a deductible that is a share, so they "
                       "need 'deductible_of'");
    if (is_share && policy.deductible > 1)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "with 'deductible_of', 'deductible' is a share from 0 to 1, not %g; 2%% is 0.02",
                       policy.deductible);
    if (policy.deductible_range.low > policy.deductible_range.high)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'min_deductible' is %g, which is above the 'max_deductible' of %g",
                       policy.deductible_range.low, policy.deductible_range.high);
    if (policy.is_franchise && policy.deductible_of == TW_OF_LOSS)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "every loss exceeds a share of itself, so that cannot be a franchise; give "
                       "'franchise' as an amount");
    return TW_OK;
}

static size_t units_at_site(const tw_event_source *source, size_t unit) {
    size_t first = unit;
    size_t end = unit;
    while (first > 0 && source->units[first - 1].site == source->units[unit].site)
        first--;
    while (end < source->unit_count && source->units[end].site == source->units[unit].site)
        end++;
    return end - first;
}

static bool follows_scenarios(const tw_model *model, size_t unit) {
    const tw_portfolio *portfolio = model->source->portfolio;
    for (size_t i = 0; portfolio && i < portfolio->nested_count; i++) {
        const tw_member *member = &portfolio->nested[i];
        if (member->scenarios && unit >= member->first_unit &&
            unit < member->first_unit + member->source->unit_count)
            return true;
    }
    return model->scenarios != NULL;
}

/* Nothing says how a site's exposure is divided among its units. So a policy must have all of them, and
 * regions must not be able to grow apart; the first then stands for the site. */
static tw_status find_exposures(const tw_built_model *model, tw_policy *policy, tw_error *error) {
    const tw_event_source *source = model->core.source;
    double *exposures = TW_NEW(tw_json_arena(), double, policy->unit_count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (tw_model_contracts(model))
        return TW_FAIL(error, TW_INVALID, "missing_exposure",
                       "an index has weights and no sums insured, so a deductible cannot be of 'exposure'");
    for (size_t k = 0, count = 0; k < policy->unit_count; k += count) {
        const size_t site = source->units[policy->units[k]].site;
        count = units_at_site(source, policy->units[k]);
        exposures[k] = model->places.sites[site].exposure;
        if (isnan(exposures[k]))
            return TW_FAIL(error, TW_INVALID, "missing_exposure",
                           "a deductible is a share of the exposure, but site '%s' has none; give the "
                           "model's sites an 'exposure'",
                           model->places.names.items[site]);
        if (k + count > policy->unit_count || source->units[policy->units[k + count - 1]].site != site ||
            (count > 1 && follows_scenarios(&model->core, policy->units[k])))
            return TW_FAIL(error, TW_INVALID, "missing_exposure",
                           "a deductible is a share of the exposure, but site '%s' has losses in several "
                           "regions, and its exposure in each is not known",
                           model->places.names.items[site]);
    }
    policy->exposures = exposures;
    return TW_OK;
}

tw_status tw_read_policies(const tw_built_model *model, const cJSON *list, tw_terms *terms, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_event_source *source = model->core.source;
    const size_t sites = model->places.names.count;
    const size_t slots = sites + model->places.regions.count;
    const cJSON **placed = TW_NEW(arena, const cJSON *, slots);
    size_t *units = TW_NEW(arena, size_t, source->unit_count);
    terms->policies = TW_NEW(arena, tw_policy, slots);
    TW_CHECK_MEMORY(arena, error);
    for (const cJSON *item = tw_first(list); item; item = item->next)
        TW_TRY(check_deductible(item, error));
    TW_TRY(place_policies(&model->places, list, placed, error));
    for (size_t slot = 0; slot < slots; slot++) {
        size_t count = 0;
        for (size_t unit = 0; placed[slot] && unit < source->unit_count; unit++)
            if (slot < sites ? source->units[unit].site == slot
                             : tw_region_within(model->places.region_parent, source->units[unit].region,
                                                slots - 1 - slot))
                units[count++] = unit;
        if (count == 0)
            continue;
        tw_policy *policy = &terms->policies[terms->policy_count++];
        *policy = policy_of(placed[slot]);
        policy->unit_count = count;
        policy->units = TW_COPY(arena, units, count);
        TW_CHECK_MEMORY(arena, error);
        if (policy->deductible_of == TW_OF_EXPOSURE)
            TW_TRY(find_exposures(model, policy, error));
    }
    return TW_OK;
}
