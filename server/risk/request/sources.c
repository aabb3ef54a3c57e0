#include "server/risk/request/sources.h"

tw_status tw_check_joined(const tw_query *query, const char *subject, tw_error *error) {
    const cJSON *request = query->request;
    const char *asked = NULL;
    if (query->run.basis != TW_AGGREGATE || tw_text_is(request, "format", "ord_ept"))
        asked = "figures for single events, which 'basis' and an EPT ask for";
    if (tw_first(tw_get(tw_get(request, "terms"), "layers")))
        asked = "'layers' for each event; 'annual_layers' and the other terms work";
    if (tw_text_is(request, "format", "ord_splt"))
        asked = "list of events";
    if (!asked)
        return TW_OK;
    return TW_FAIL(
        error, TW_INVALID, "joined_by_year",
        "%s joins the members' annual losses, and does not say which of their events are one. So there "
        "can be no %s. Independent members have them",
        subject, asked);
}

tw_status tw_check_basis(const tw_query *query, tw_error *error) {
    const tw_event_source *source = query->model->core.source;
    if (tw_is_joined(source))
        TW_TRY(tw_check_joined(query, "this portfolio's copula", error));
    if (query->run.basis == TW_EVENT && !source->frequency)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "%s has the bases \"aggregate\" and \"occurrence\", and not \"event\"",
                       source->years ? "a year loss table" : "a portfolio of several members");
    return TW_OK;
}

tw_status tw_settle_sampling(tw_query *query, tw_error *error) {
    const tw_event_source *source = query->model->core.source;
    if (query->importance && tw_strand_count(source) > 1)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "importance sampling steers one model's events; a portfolio of several takes "
                       "sampling=plain or auto");
    if (source->years) {
        query->samples = source->years->count;
        query->tolerance = 0;
        query->importance = false;
    }
    return TW_OK;
}
