#include "server/risk/request/terms.h"

#include "server/risk/request/policies.h"

static double number_or(const cJSON *object, const char *key, double usual) {
    return tw_get(object, key) ? tw_get_number(object, key) : usual;
}

static tw_status read_rates(const cJSON *item, tw_layer *layer, tw_error *error) {
    const cJSON *given = tw_get(item, "reinstatement_rates");
    const size_t count = cJSON_IsArray(given) ? (size_t)cJSON_GetArraySize(given) : 1;
    if (cJSON_IsArray(given) && (double)count != tw_get_number(item, "reinstatements"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "a list of %zu 'reinstatement_rates' needs \"reinstatements\": %zu; one number, not "
                       "in a list, stands for all",
                       count, count);
    double *rates = TW_NEW(tw_json_arena(), double, count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    for (const cJSON *rate = tw_first(given); rate; rate = tw_next(given, rate))
        rates[layer->rate_count++] = rate->valuedouble;
    layer->rates = rates;
    return TW_OK;
}

static tw_status read_layer(const cJSON *item, bool annual, tw_basis basis, tw_layer *layer,
                            tw_error *error) {
    static const char *const need_limit[] = {"reinstatements", "reinstatement_rates"};
    static const char *const need_year[] = {"aggregate_deductible", "reinstatement_rates"};
    const double limit = number_or(item, "limit", INFINITY);
    for (size_t i = 0; i < TW_COUNT(need_limit); i++)
        if (tw_get(item, need_limit[i]) && isinf(limit))
            return TW_FAIL(error, TW_INVALID, "missing_field", "a layer with '%s' needs a 'limit'",
                           need_limit[i]);
    for (size_t i = 0; i < TW_COUNT(need_year); i++)
        if (tw_get(item, need_year[i]) && basis == TW_EVENT)
            return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                           "'%s' is about a year's losses, so it has no meaning under the basis \"event\"",
                           need_year[i]);
    *layer =
        (tw_layer){.annual = annual,
                   .attachment = tw_get_number(item, "attachment"),
                   .limit = limit,
                   .share = number_or(item, "share", 1),
                   .capacity = annual ? limit : limit * (1 + number_or(item, "reinstatements", INFINITY)),
                   .aggregate_deductible = number_or(item, "aggregate_deductible", 0),
                   .inuring = (int)number_or(item, "inuring", 0)};
    return tw_get(item, "reinstatement_rates") ? read_rates(item, layer, error) : TW_OK;
}

static tw_status read_layers(const cJSON *list, bool annual, tw_basis basis, tw_terms *terms,
                             tw_error *error) {
    for (const cJSON *item = tw_first(list); item && terms->layer_count < TW_MOST_LAYERS; item = item->next) {
        if (!tw_get(item, "inuring") != !tw_get(tw_first(list), "inuring"))
            return TW_FAIL(error, TW_INVALID, "missing_field", "give 'inuring' for all the '%s', or for none",
                           annual ? "annual_layers" : "layers");
        TW_TRY(read_layer(item, annual, basis, &terms->layers[terms->layer_count++], error));
    }
    return TW_OK;
}

static bool covers(double start, double width, double point) {
    return start <= point && (start + width) * (1 - 1e-12) > point;
}

/* The share that is ceded just above a loss, when `own` starts to pay. Layers on the very same band count
 * the same losses towards their aggregate deductibles, so one may take over where another is used up. */
static double share_taken(const tw_terms *terms, const tw_layer *own, double loss) {
    double ceded = 0;
    for (const tw_layer *layer = terms->layers; layer < terms->layers + terms->layer_count; layer++) {
        const bool out_of_turn =
            layer->attachment == own->attachment && layer->limit == own->limit &&
            !covers(layer->aggregate_deductible, layer->capacity, own->aggregate_deductible);
        if (tw_see_same_loss(layer, own) && covers(layer->attachment, layer->limit, loss) && !out_of_turn)
            ceded += layer->share;
    }
    return ceded;
}

static tw_status check_overlap(const tw_terms *terms, tw_error *error) {
    const tw_layer *end = terms->layers + terms->layer_count;
    for (const tw_layer *start = terms->layers; start < end; start++) {
        const double loss = start->attachment;
        for (const tw_layer *own = terms->layers; own < end; own++) {
            const double ceded =
                covers(own->attachment, own->limit, loss) ? share_taken(terms, own, loss) : 0;
            if (ceded > 1 + 1e-9)
                return TW_FAIL(error, TW_INVALID, "layers_overlap",
                               "just above %g, the layers together take %.0f%% of the loss", loss,
                               100 * ceded);
        }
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
    TW_TRY(tw_read_policies(query->model, tw_get(part, "policies"), terms, error));
    TW_TRY(read_layers(tw_get(part, "layers"), false, query->run.basis, terms, error));
    TW_TRY(read_layers(tw_get(part, "annual_layers"), true, query->run.basis, terms, error));
    tw_order_layers(terms);
    TW_TRY(check_overlap(terms, error));
    return query->run.basis != TW_AGGREGATE && query->view >= TW_CEDED ? tw_check_annual_layers(query, error)
                                                                       : TW_OK;
}
