#include "server/risk/request/terms.h"

static double number_or(const cJSON *object, const char *key, double usual) {
    return tw_get(object, key) ? tw_get_number(object, key) : usual;
}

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

static tw_status read_policies(const tw_built_model *model, const cJSON *list, tw_terms *terms,
                               tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const tw_event_source *source = model->core.source;
    const size_t sites = model->places.names.count;
    const size_t slots = sites + model->places.regions.count;
    const cJSON **placed = TW_NEW(arena, const cJSON *, slots);
    size_t *units = TW_NEW(arena, size_t, source->unit_count);
    terms->policies = TW_NEW(arena, tw_policy, slots);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(place_policies(&model->places, list, placed, error));
    for (size_t slot = 0; slot < slots; slot++) {
        size_t count = 0;
        for (size_t unit = 0; placed[slot] && unit < source->unit_count; unit++)
            if (slot < sites ? source->units[unit].site == slot
                             : tw_region_within(model->places.region_parent, source->units[unit].region,
                                                slots - 1 - slot))
                units[count++] = unit;
        if (count > 0)
            terms->policies[terms->policy_count++] =
                (tw_policy){count, TW_COPY(arena, units, count), number_or(placed[slot], "deductible", 0),
                            number_or(placed[slot], "limit", INFINITY), number_or(placed[slot], "share", 1)};
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static tw_status read_layers(const cJSON *list, bool annual, tw_terms *terms, tw_error *error) {
    const size_t first = terms->layer_count;
    for (const cJSON *item = tw_first(list); item && terms->layer_count < TW_MOST_LAYERS; item = item->next) {
        const double limit = number_or(item, "limit", INFINITY);
        if (tw_get(item, "reinstatements") && isinf(limit))
            return TW_FAIL(error, TW_INVALID, "missing_field",
                           "a layer with 'reinstatements' needs a 'limit'");
        terms->layers[terms->layer_count++] =
            (tw_layer){annual, tw_get_number(item, "attachment"), limit, number_or(item, "share", 1),
                       annual ? limit : limit * (1 + number_or(item, "reinstatements", INFINITY))};
    }
    for (size_t i = first; i < terms->layer_count; i++) {
        const double loss = terms->layers[i].attachment;
        double ceded = 0;
        for (const tw_layer *layer = terms->layers + first; layer < terms->layers + terms->layer_count;
             layer++)
            ceded += layer->attachment <= loss && (layer->attachment + layer->limit) * (1 - 1e-12) > loss
                         ? layer->share
                         : 0;
        if (ceded > 1 + 1e-9)
            return TW_FAIL(error, TW_INVALID, "layers_overlap",
                           "just above %g, the layers together take %.0f%% of the loss", loss, 100 * ceded);
    }
    return TW_OK;
}

tw_status tw_read_terms(tw_query *query, tw_error *error) {
    const cJSON *part = tw_get(query->request, "terms");
    for (size_t view = 0; view < TW_LAYER_VIEWS; view++)
        query->view = tw_text_is(query->request, "perspective", tw_view_names[view]) ? view : query->view;
    if (!part)
        return query->view == TW_GROSS
                   ? TW_OK
                   : TW_FAIL(error, TW_INVALID, "missing_field", "the perspective '%s' needs 'terms'",
                             tw_view_names[query->view]);
    tw_terms *terms = TW_NEW(tw_json_arena(), tw_terms, 1);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    terms->quota_share = number_or(part, "quota_share", 0);
    query->run.terms = terms;
    TW_TRY(read_policies(query->model, tw_get(part, "policies"), terms, error));
    TW_TRY(read_layers(tw_get(part, "layers"), false, terms, error));
    TW_TRY(read_layers(tw_get(part, "annual_layers"), true, terms, error));
    return query->run.basis != TW_AGGREGATE && query->view >= TW_CEDED ? tw_check_annual_layers(query, error)
                                                                       : TW_OK;
}
