#include "server/risk/plan/given.h"

#include <math.h>

/* The event that is exceeded once in so many years. For loss curves, that is the one whose loss they give
 * for the period; rounding must not lift it over a protection standard of just that. */
static double chance_of(const tw_event_source *source, double period, double year) {
    const tw_frequency *frequency = source->frequency;
    const double rate = frequency ? tw_rate_in(frequency, year) : 1;
    if (!frequency || !source->curve_counts || period * rate <= 1)
        return 1 / (period * rate);
    const double chance = tw_chance_of_an_event((tw_count_law){rate, frequency->size}, 1 / period);
    return fmin(chance * (1 + 1e-12), 1 - 1e-12);
}

tw_status tw_apply_given(const tw_query *query, tw_plan *plans, size_t count, tw_error *error) {
    const cJSON *given = tw_get(query->request, "given");
    const tw_built_model *model = query->model;
    const tw_frequency *frequency = model->core.source->frequency;
    if (!given)
        return TW_OK;
    if (model->member_count > 0)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "a portfolio takes no 'given'; ask the member that has the site");
    if (!model->core.source->type->given)
        return TW_FAIL(error, TW_INVALID, "not_exact",
                       "'given' needs a model with a 'dependence' between its sites");
    tw_condition condition = {.at_least = tw_get_flag(given, "at_least")};
    TW_TRY(tw_places_find_site(&model->places, tw_get_text(given, "site"), &condition.site, error));
    const tw_event_source *before = NULL;
    for (size_t i = 0; i < count; i++) {
        const tw_event_source *own = plans[i].source ? plans[i].source : model->core.source;
        const double chance = chance_of(own, tw_get_number(given, "return_period"), plans[i].when.year);
        if (chance >= 1)
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "'given.return_period' is no longer than the mean time between events");
        if (i > 0 && own == before && condition.chance == chance) {
            plans[i].source = plans[i - 1].source;
            continue;
        }
        before = own;
        condition.chance = chance;
        TW_TRY(own->type->given(own, condition, tw_json_arena(), &plans[i].source, error));
    }
    if (frequency && query->run.basis != TW_EVENT)
        return TW_FAIL(
            error, TW_INVALID, "not_exact",
            "this model's years have many events, and 'given' is about one; add \"basis\": \"event\"");
    return TW_OK;
}
