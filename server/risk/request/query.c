#include "server/risk/request/query.h"

#include <math.h>

const char *const tw_view_names[] = {"gross", "ground_up", "ceded", "net"};

tw_status tw_check_annual_layers(const tw_query *query, tw_error *error) {
    if (tw_has_many_events(query->model->core.source) &&
        tw_first(tw_get(tw_get(query->request, "terms"), "annual_layers")))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "'annual_layers' pay on the year's sum, so there are no ceded or net figures for single events");
    return TW_OK;
}

tw_interval tw_level_range(const tw_query *query) {
    tw_interval range = {1, 0};
    for (size_t i = 0; i < query->level_count; i++)
        range = (tw_interval){fmin(range.low, query->levels[i]), fmax(range.high, query->levels[i])};
    return range;
}

cJSON *tw_query_repeat(const tw_query *query) {
    static const char *const lists[] = {"year", "scenario"};
    static const char *const others[] = {"tolerance", "sampling", "basis",   "perspective", "terms",
                                         "given",     "allocate", "compare", "uncertainty", "bounds"};
    cJSON *settings = cJSON_CreateObject();
    cJSON *regions = tw_get(query->request, "region") ? tw_put_array(settings, "region") : NULL;
    for (size_t i = 0; regions && i < query->region_count; i++)
        tw_put_text(regions, NULL, query->names.items[query->regions[i]]);
    if (tw_get(query->request, "by"))
        tw_put_copy(settings, "by", tw_get(query->request, "by"));
    for (size_t k = 0; k < TW_COUNT(lists); k++) {
        const cJSON *list = tw_get(query->request, lists[k]);
        cJSON *copy = list ? tw_put_array(settings, lists[k]) : NULL;
        for (const cJSON *item = tw_first(list); item; item = tw_next(list, item))
            tw_put_copy(copy, NULL, item);
    }
    bool by_level = false; /* only where a return period would not give back its level exactly */
    for (size_t i = 0; i < query->level_count; i++)
        by_level |= (query->periods[i] - 1) / query->periods[i] != query->levels[i];
    tw_put_numbers(settings, by_level ? "levels" : "return_periods",
                   by_level ? query->levels : query->periods, query->level_count);
    const bool capped =
        query->tolerance > 0 || tw_get(query->request, "tolerance"); /* given years have none */
    tw_put_number(settings, capped ? "max_samples" : "samples", (double)query->samples);
    if (query->run.seed < UINT64_C(1) << 53)
        tw_put_number(settings, "seed", (double)query->run.seed);
    else
        tw_put_text(settings, "seed",
                    tw_arena_format(tw_json_arena(), "%llu", (unsigned long long)query->run.seed));
    if (query->tolerance > 0 && !tw_get(query->request, "tolerance"))
        tw_put_number(settings, "tolerance", query->tolerance);
    for (size_t k = 0; k < TW_COUNT(others); k++)
        if (tw_get(query->request, others[k]))
            tw_put_copy(settings, others[k], tw_get(query->request, others[k]));
    if (query->run.single || tw_get(query->request, "precision"))
        tw_put_text(settings, "precision", query->run.single ? "single" : "double");
    return settings;
}

void tw_put_cell(cJSON *object, const tw_query *query, size_t cell) {
    tw_put_text(object, "region", query->names.items[query->run.cells[cell].loss.region]);
    tw_put_case(object, &query->run.plans[query->run.cells[cell].loss.plan].when);
}
