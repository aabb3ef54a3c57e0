#include "server/risk/plan/caveats.h"

#include <math.h>

#include "core/numeric/optimise.h"
#include "server/model/severity/curves.h"

/* Scenarios, dated curves or a second trend can give a model years that a trend alone would refuse. */
static void warn_beyond_trend(const tw_built_model *model, const tw_run *run, tw_warnings *warnings) {
    const tw_interval served = {model->trend.first, model->trend.until};
    double furthest = NAN;
    double distance = 0;
    for (const tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++) {
        const double beyond = fmax(served.low - plan->when.year, plan->when.year - served.high);
        furthest = beyond > distance ? plan->when.year : furthest;
        distance = fmax(distance, beyond);
    }
    if (distance == 0)
        return;
    const tw_frequency *frequency = model->core.source->frequency;
    const char *rate =
        frequency && frequency->trend != 0
            ? tw_arena_format(warnings->arena, ", to %.3g events a year", tw_rate_in(frequency, furthest))
            : "";
    tw_warn(warnings, "beyond_trend",
            "the trend serves the years %.0f to %.0f, and for %.0f it is carried beyond them%s; if that is "
            "meant, %s",
            served.low, served.high, furthest, rate,
            furthest > served.high ? "say so with 'until'" : "give it an earlier record or 'base_year'");
}

static void warn_of_assumed_start(const tw_built_model *model, const tw_run *run, tw_warnings *warnings) {
    for (const tw_plan *plan = run->plans; plan < run->plans + run->plan_count; plan++) {
        size_t region = 0;
        const double start = tw_assumed_start(model->core.scenarios, &plan->when, &region);
        if (isnan(start))
            continue;
        tw_warn(warnings, "start_assumed",
                "the scenarios do not say when the factors of '%s' are 1, so that is taken to be %.0f, the "
                "first year of another region; add a row with that year and no region or factors",
                model->places.regions.items[region], start);
        return;
    }
}

static void warn_of_annual_members(const tw_run *run, tw_warnings *warnings) {
    const tw_portfolio *portfolio = run->model->source->portfolio;
    const bool layered = run->terms && run->terms->layer_count > 0 && !run->terms->layers[0].annual;
    if (portfolio->strand_count == 1 || (run->basis != TW_OCCURRENCE && !layered))
        return;
    tw_listing annual = {0};
    for (const tw_member *strand = portfolio->strands; strand < portfolio->strands + portfolio->strand_count;
         strand++)
        if (!strand->source->frequency && (!strand->source->years || strand->source->years->most_events == 1))
            tw_listing_add(&annual, "'%s'", strand->name);
    tw_warn_listing(warnings, "year_as_event",
                    "these members have one loss a year, which counts as a single event", &annual);
}

static void warn_of_members(const tw_built_model *model, const tw_run *run, tw_warnings *warnings) {
    const tw_member *member = model->core.source->portfolio->nested;
    tw_run own = {.plan_count = run->plan_count,
                  .plans = TW_COPY(warnings->arena, run->plans, run->plan_count)};
    for (size_t i = 0; own.plans && i < model->member_count; i++) {
        tw_warnings found = {.arena = warnings->arena};
        own.model = &model->members[i].core;
        for (size_t k = 0; k < run->plan_count; k++)
            own.plans[k].when = tw_case_by_rule(&member->rule, &run->plans[k].when);
        tw_warn_of_plans(&model->members[i], &own, &found);
        for (size_t k = 0; k < found.count; k++)
            if (!tw_has_warning(warnings, found.items[k].code))
                tw_warn(warnings, found.items[k].code, "member '%s': %s", member->name,
                        found.items[k].message);
        member += 1 + (member->source->portfolio ? member->source->portfolio->nested_count : 0);
    }
    if (!tw_has_warning(warnings, "year_as_event"))
        warn_of_annual_members(run, warnings);
}

void tw_warn_of_plans(const tw_built_model *model, const tw_run *run, tw_warnings *warnings) {
    bool unprotected = false;
    for (size_t i = 0; i < run->plan_count; i++)
        unprotected |= run->plans[i].unprotected;
    if (unprotected && !tw_has_warning(&model->warnings, "rate_too_low") &&
        !tw_has_warning(warnings, "rate_too_low"))
        tw_warn_of_low_rate(model, true, warnings);
    if (model->trend_years.count > 0 && !tw_has_warning(warnings, "beyond_trend"))
        warn_beyond_trend(model, run, warnings);
    if (model->core.scenarios && !tw_has_warning(warnings, "start_assumed"))
        warn_of_assumed_start(model, run, warnings);
    if (model->member_count > 0)
        warn_of_members(model, run, warnings);
}
