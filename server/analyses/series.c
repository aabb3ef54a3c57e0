#include "core/dependence/unseen.h"
#include "server/analyses/analyses.h"

tw_status tw_analysis_sites(const tw_inputs *inputs, const cJSON *request, tw_names *sites, tw_error *error) {
    const cJSON *site = NULL;
    cJSON_ArrayForEach (site, tw_get(request, "sites")) {
        const size_t before = sites->count;
        if (tw_names_add(sites, site->valuestring, inputs->arena) < before)
            return TW_FAIL(error, TW_INVALID, "invalid_field", "field 'sites' names '%s' twice",
                           site->valuestring);
    }
    TW_CHECK_MEMORY(inputs->arena, error);
    return TW_OK;
}

tw_status tw_analysis_series(const tw_inputs *inputs, const cJSON *request, size_t least, tw_series *series,
                             cJSON *document, tw_error *error) {
    tw_names sites = {0};
    TW_TRY(tw_analysis_sites(inputs, request, &sites, error));
    TW_TRY(tw_observations_read(
        inputs, request, "",
        (tw_series_wanted){.sites = sites.count > 0 ? &sites : NULL,
                           .dates_if_any = tw_first(tw_get(request, "return_periods")) != NULL},
        series, error));
    if (series->values.columns < least)
        return TW_FAIL(error, TW_INVALID, "too_few_series",
                       "this needs at least %zu series, but there is only '%s'", least, series->names[0]);
    if (least > 1 && tw_lacks_rows_of_zeros(&series->values))
        tw_warn(inputs->warnings, "dependence_too_weak",
                "the table seems to lack the rows in which every site has 0, as a record of losses does, so "
                "these figures understate the dependence; a model's fit allows for that");
    tw_put_texts(document, "sites", series->names, series->values.columns);
    tw_put_count(document, "rows", series->values.rows);
    return TW_OK;
}
