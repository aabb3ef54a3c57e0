#include "core/loss/scenarios.h"

#include <string.h>

tw_status tw_scenarios_blend(const tw_scenarios *scenarios, const tw_case *wanted, tw_blend *blend,
                             tw_error *error) {
    bool listed = false;
    for (size_t i = 0; i < scenarios->horizon.count; i++) {
        const char *scenario = scenarios->horizon.cases[i].scenario;
        listed |= !scenario || (wanted->scenario && strcmp(scenario, wanted->scenario) == 0 &&
                                strcmp(scenario, TW_BASELINE) != 0);
    }
    const tw_status status = tw_horizon_blend(&scenarios->horizon, wanted, blend, error);
    if (status != TW_OK && !listed)
        *blend = (tw_blend){SIZE_MAX, SIZE_MAX, 0};
    return listed ? status : TW_OK;
}

tw_status tw_unit_factors(const tw_scenarios *scenarios, const tw_case *wanted, const tw_unit *units,
                          size_t count, tw_factors *factors, tw_error *error) {
    tw_blend blend = {SIZE_MAX, SIZE_MAX, 0};
    if (scenarios)
        TW_TRY(tw_scenarios_blend(scenarios, wanted, &blend, error));
    for (size_t unit = 0; unit < count; unit++) {
        factors[unit] = TW_NO_FACTORS;
        if (!scenarios || blend.earlier == SIZE_MAX)
            continue;
        const tw_factors *a =
            &scenarios->factors[blend.earlier * scenarios->region_count + units[unit].region];
        const tw_factors *b = &scenarios->factors[blend.later * scenarios->region_count + units[unit].region];
        factors[unit].frequency = a->frequency + blend.weight * (b->frequency - a->frequency);
        factors[unit].severity = a->severity + blend.weight * (b->severity - a->severity);
        factors[unit].exposure = a->exposure + blend.weight * (b->exposure - a->exposure);
    }
    return TW_OK;
}
