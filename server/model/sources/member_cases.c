#include "server/model/sources/member_cases.h"

#include <string.h>

#include "core/numeric/sort.h"

enum {
    MOST_CASES = 2000
};

static const char *scenario_named(const tw_horizon *horizon, const char *name) {
    for (size_t i = 0; i < horizon->count; i++)
        if (horizon->cases[i].scenario && strcmp(horizon->cases[i].scenario, name) == 0)
            return horizon->cases[i].scenario;
    return NULL;
}

/* `parts` is set if the member has left its baseline there. */
static bool serves(const tw_horizon *horizon, const tw_case_rule *rule, const tw_case *wanted, bool *parts) {
    const tw_case own = tw_case_by_rule(rule, wanted);
    tw_blend blend;
    tw_error beyond;
    if ((own.scenario && !scenario_named(horizon, own.scenario)) ||
        tw_horizon_blend(horizon, &own, &blend, &beyond) != TW_OK)
        return false;
    *parts |= !rule->own_scenario && own.scenario &&
              strcmp(horizon->cases[blend.later].scenario, own.scenario) == 0;
    return true;
}

static tw_status read_rule(const cJSON *item, const tw_built_model *model, tw_member *member,
                           tw_error *error) {
    const tw_horizon *horizon = &model->horizon;
    tw_case_rule *rule = &member->rule;
    rule->own = (tw_case){tw_get_number(item, "year"), tw_get_text(item, "scenario")};
    rule->own_year = !isnan(rule->own.year) || isnan(horizon->cases[0].year);
    rule->own_scenario = rule->own.scenario || !horizon->cases[0].scenario;
    bool served = false;
    for (size_t i = 0; i < horizon->count; i++)
        served |= serves(horizon, rule, &horizon->cases[i], &(bool){false});
    if (!served || (!isnan(rule->own.year) && isnan(horizon->cases[0].year)))
        return TW_FAIL(error, TW_INVALID, "year_out_of_range",
                       "member '%s' has no figures for%s; its years are %.200s and its scenarios %.200s",
                       member->name, tw_case_text(&rule->own, tw_json_arena()) + 1,
                       tw_json_print(tw_get(model->description, "years")),
                       tw_json_print(tw_get(model->description, "scenarios")));
    return TW_OK;
}

typedef struct {
    tw_names scenarios;
    double *years;
    size_t year_count;
} axes;

static void add_axes(const tw_horizon *horizon, const tw_case_rule *rule, axes *all, tw_arena *arena) {
    for (const tw_case *item = horizon->cases; item < horizon->cases + horizon->count; item++) {
        if (!rule->own_scenario)
            tw_names_add(&all->scenarios, item->scenario, arena);
        if (!rule->own_year &&
            (all->years = tw_arena_grow(arena, all->years, all->year_count, sizeof(double))))
            all->years[all->year_count++] = item->year;
    }
}

/* A scenario in which every member is still at its baseline would only repeat that. */
static bool all_serve(const tw_built_model *portfolio, const tw_member *members, const tw_case *wanted) {
    bool parts = !wanted->scenario;
    for (size_t i = 0; i < portfolio->member_count; i++)
        if (!serves(&portfolio->members[i].horizon, &members[i].rule, wanted, &parts))
            return false;
    return parts;
}

static void list_lost_cases(const tw_horizon *own, const tw_member *member, const tw_horizon *kept,
                            tw_listing *lost) {
    for (const tw_case *item = own->cases; item < own->cases + own->count; item++) {
        const tw_case fixed = tw_case_by_rule(&member->rule, item);
        bool found = !tw_same_case(item, &fixed);
        for (size_t k = 0; !found && k < kept->count; k++) {
            const tw_case reached = tw_case_by_rule(&member->rule, &kept->cases[k]);
            found = tw_same_case(item, &reached);
        }
        if (!found)
            tw_listing_add(lost, "'%s' (%s)", member->name, tw_case_text(item, tw_json_arena()) + 2);
    }
}

tw_status tw_settle_member_cases(const tw_build *build, tw_member *members, tw_horizon *horizon,
                                 tw_error *error) {
    const tw_built_model *portfolio = build->model;
    tw_arena *arena = build->inputs->arena;
    axes all = {0};
    size_t i = 0;
    for (const cJSON *item = tw_first(tw_get(build->part, "members")); item; item = item->next, i++) {
        TW_TRY(read_rule(item, &portfolio->members[i], &members[i], error));
        add_axes(&portfolio->members[i].horizon, &members[i].rule, &all, arena);
        TW_CHECK_MEMORY(arena, error);
    }
    const size_t years = all.years ? tw_sort_unique(all.years, all.year_count) : 0;
    if (years + all.scenarios.count == 0)
        return TW_OK;
    for (size_t s = 0; s < all.scenarios.count + (all.scenarios.count == 0); s++) {
        for (size_t y = 0; y < years + (years == 0) && horizon->count <= MOST_CASES; y++) {
            const tw_case wanted = {years > 0 ? all.years[y] : NAN,
                                    all.scenarios.count > 0 ? all.scenarios.items[s] : NULL};
            if (all_serve(portfolio, members, &wanted))
                tw_horizon_add(horizon, &wanted, arena);
        }
    }
    TW_CHECK_MEMORY(arena, error);
    tw_listing lost = {0};
    tw_listing still = {0};
    for (i = 0; i < portfolio->member_count; i++) {
        if (!members[i].rule.own_year || !members[i].rule.own_scenario)
            list_lost_cases(&portfolio->members[i].horizon, &members[i], horizon, &lost);
        if (horizon->count == 0 && (!isnan(members[i].rule.own.year) || members[i].rule.own.scenario))
            tw_listing_add(&lost, "'%s' is held at%s", members[i].name,
                           tw_case_text(&members[i].rule.own, tw_json_arena()) + 1);
        const bool no_years = years > 0 && isnan(portfolio->members[i].horizon.cases[0].year);
        const bool no_scenarios = all.scenarios.count > 0 && !portfolio->members[i].horizon.cases[0].scenario;
        if (no_years || no_scenarios)
            tw_listing_add(&still, "'%s' (%s%s%s)", members[i].name, no_years ? "years" : "",
                           no_years && no_scenarios ? " and " : "", no_scenarios ? "scenarios" : "");
    }
    if (horizon->count == 0)
        return TW_FAIL(
            error, TW_INVALID, "cases_differ",
            "the members have no year and scenario in common: %s; a member's own 'year' and 'scenario' "
            "together hold it in one",
            tw_listing_text(&lost));
    tw_warn_listing(build->inputs->warnings, "cases_left_out",
                    "another member lacks these years and scenarios, so the portfolio does too", &lost);
    tw_warn_listing(build->inputs->warnings, "members_unchanged",
                    "these members lack years or scenarios, so the portfolio's do not change them", &still);
    return TW_OK;
}
