#include "server/risk/given.h"

#include "core/dependence/given.h"

tw_status tw_apply_given(const tw_query *query, tw_plan *plans, size_t count, tw_error *error) {
    const cJSON *given = tw_get(query->request, "given");
    const tw_built_model *model = query->model;
    const tw_frequency *frequency = model->core.frequency;
    if (!given)
        return TW_OK;
    tw_condition condition = {.at_least = tw_get_flag(given, "at_least")};
    TW_TRY(tw_places_find_site(&model->places, tw_get_text(given, "site"), &condition.site, error));
    condition.low = model->contracts && model->contracts[condition.site].scale < 0;
    if (frequency && frequency->hurdle)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "under a hurdle a site's loss is a sum of claims, so 'given' cannot be done exactly");
    if (frequency && query->run.basis != TW_EVENT)
        return TW_FAIL(
            error, TW_INVALID, "not_exact",
            "this model's years have many events, and 'given' is about one; add \"basis\": \"event\"");
    const tw_dependence *before = NULL;
    for (size_t i = 0; i < count; i++) {
        const tw_dependence *own = plans[i].dependence ? plans[i].dependence : model->core.dependence;
        const double events = tw_get_number(given, "return_period") *
                              (frequency ? tw_rate_in(frequency, plans[i].when.year) : 1);
        if (events <= 1)
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "'given.return_period' is no longer than the mean time between events");
        if (i > 0 && own == before && condition.chance == 1 / events) {
            plans[i].dependence = plans[i - 1].dependence;
            continue;
        }
        before = own;
        condition.chance = 1 / events;
        TW_TRY(tw_given_dependence(own, condition, tw_json_arena(), &plans[i].dependence, error));
    }
    return TW_OK;
}
