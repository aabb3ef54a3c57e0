#include "core/loss/horizon.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static bool in_scenario(const tw_case *item, const char *scenario) {
    return !item->scenario || (scenario && strcmp(item->scenario, scenario) == 0);
}

bool tw_same_case(const tw_case *a, const tw_case *b) {
    return (isnan(a->year) ? isnan(b->year) : a->year == b->year) && !a->scenario == !b->scenario &&
           in_scenario(a, b->scenario);
}

size_t tw_horizon_add(tw_horizon *horizon, const tw_case *item, tw_arena *arena) {
    for (size_t i = 0; i < horizon->count; i++)
        if (tw_same_case(&horizon->cases[i], item))
            return i;
    tw_case *cases = tw_arena_grow(arena, horizon->cases, horizon->count, sizeof *cases);
    if (!cases)
        return SIZE_MAX;
    horizon->cases = cases;
    cases[horizon->count] = *item;
    return horizon->count++;
}

bool tw_horizon_leads_to(const tw_horizon *horizon, size_t index, const char *scenario) {
    const tw_case *item = &horizon->cases[index];
    if (in_scenario(item, scenario))
        return true;
    bool earlier = in_scenario(item, TW_BASELINE);
    for (size_t i = 0; earlier && i < horizon->count; i++)
        earlier = !in_scenario(&horizon->cases[i], scenario) || item->year < horizon->cases[i].year;
    return earlier;
}

tw_status tw_horizon_blend(const tw_horizon *horizon, const tw_case *wanted, tw_blend *blend,
                           tw_error *error) {
    const tw_case *cases = horizon->cases;
    *blend = (tw_blend){SIZE_MAX, SIZE_MAX, 0};
    double first = INFINITY;
    double last = -INFINITY;
    for (size_t i = 0; i < horizon->count; i++) {
        if (!tw_horizon_leads_to(horizon, i, wanted->scenario))
            continue;
        const double year = cases[i].year;
        first = fmin(first, year);
        last = fmax(last, year);
        if (isnan(year) ||
            (year <= wanted->year && (blend->earlier == SIZE_MAX || year > cases[blend->earlier].year)))
            blend->earlier = i;
        if (isnan(year) ||
            (year >= wanted->year && (blend->later == SIZE_MAX || year < cases[blend->later].year)))
            blend->later = i;
    }
    if (blend->earlier != SIZE_MAX && blend->later != SIZE_MAX) {
        if (blend->earlier != blend->later)
            blend->weight = (wanted->year - cases[blend->earlier].year) /
                            (cases[blend->later].year - cases[blend->earlier].year);
        return TW_OK;
    }
    if (first > last)
        return TW_FAIL(error, TW_INVALID, "unknown_scenario", "there are no figures for scenario '%s'",
                       wanted->scenario);
    tw_error_set(error, TW_INVALID, "year_out_of_range",
                 "year %.0f is outside the model's years, %.0f to %.0f", wanted->year, first, last);
    return cases[0].scenario ? tw_error_context(error, "scenario '%s'", wanted->scenario) : TW_INVALID;
}

const char *tw_case_text(const tw_case *item, tw_arena *arena) {
    const char *year = isnan(item->year) ? "" : tw_arena_format(arena, ", year %.0f", item->year);
    return item->scenario ? tw_arena_format(arena, "%s, scenario '%s'", year, item->scenario) : year;
}
