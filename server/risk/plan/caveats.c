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
}
