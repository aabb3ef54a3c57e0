#include "server/risk/plan/given.h"

tw_status tw_apply_given(const tw_query *query, tw_plan *plans, size_t count, tw_error *error) {
    const cJSON *given = tw_get(query->request, "given");
    const tw_built_model *model = query->model;
    const tw_frequency *frequency = model->core.source->frequency;
    if (!given)
        return TW_OK;
    if (!model->core.source->type->given)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "'given' needs a model with a 'dependence' between its sites");
    tw_condition condition = {.at_least = tw_get_flag(given, "at_least")};
    TW_TRY(tw_places_find_site(&model->places, tw_get_text(given, "site"), &condition.site, error));
    const tw_event_source *before = NULL;
    for (size_t i = 0; i < count; i++) {
        const tw_event_source *own = plans[i].source ? plans[i].source : model->core.source;
        const double events = tw_get_number(given, "return_period") *
                              (frequency ? tw_rate_in(frequency, plans[i].when.year) : 1);
        if (events <= 1)
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "'given.return_period' is no longer than the mean time between events");
        if (i > 0 && own == before && condition.chance == 1 / events) {
            plans[i].source = plans[i - 1].source;
            continue;
        }
        before = own;
        condition.chance = 1 / events;
        TW_TRY(own->type->given(own, condition, tw_json_arena(), &plans[i].source, error));
    }
    if (frequency && query->run.basis != TW_EVENT)
        return TW_FAIL(
            error, TW_INVALID, "not_exact",
            "this model's years have many events, and 'given' is about one; add \"basis\": \"event\"");
    return TW_OK;
}
