#include "server/risk/evaluate/compounding.h"

#include <math.h>

#include "core/risk/aim/reranking.h"
#include "core/risk/listed.h"
#include "server/model/severity/index.h"

enum {
    FIRST_EVENTS = 4096,
    PILOT_EVENTS = 20000,    /* about what a pilot run and a fresh start cost */
    YEARS_FOR_LAYERS = 20000 /* the tolerance is on VaR alone, but plain events must reach the layers too */
};

/* These need the years themselves, or the samples of several losses together. */
static bool needs_years(const tw_query *query) {
    const cJSON *request = query->request;
    return tw_get(request, "given") || tw_get(request, "compare") || tw_get_flag(request, "allocate") ||
           tw_get_flag(request, "bounds") || cJSON_IsTrue(tw_get(request, "uncertainty")) ||
           cJSON_IsObject(tw_get(request, "uncertainty")) || tw_model_contracts(query->model);
}

/* As under any method, the years must be enough to put some beyond the highest level. */
static double least_samples(const tw_query *query) {
    return tw_samples_for(tw_level_range(query).high, TW_LEAST_TAIL_SAMPLES);
}

/* A cell's lattices grow with 1 / tolerance, and a simulation with the square of that. At 1% they cost about
 * as much as simulating three losses a year. */
static bool pays(const tw_query *query, const tw_compounding *course) {
    const double losses =
        course->rate * (double)(query->run.model->source->unit_count * query->run.plan_count);
    return losses * 0.01 / query->tolerance >= 3 * (double)query->run.cell_count;
}

bool tw_start_compounding(const tw_query *query, tw_compounding *course) {
    if (!query->automatic || query->tolerance == 0 || needs_years(query) || !tw_can_compound(&query->run) ||
        1 - tw_level_range(query).high < TW_LEAST_COMPOUND_CHANCE)
        return false;
    *course = (tw_compounding){.listed = tw_listed_events(&query->run) > 0,
                               .rate = tw_events_in_a_sample(&query->run)};
    if (course->listed)
        return true;
    course->most_samples = (uint64_t)fmin((double)query->samples, (double)TW_MOST_SAMPLES / course->rate);
    if (!pays(query, course) || least_samples(query) > (double)course->most_samples)
        return false;
    course->steered = course->tried_steering = tw_needs_reranking(&query->run);
    const double events =
        course->steered ? fmax(2 * FIRST_EVENTS, tw_samples_for_reranking(&query->run)) : FIRST_EVENTS;
    course->samples = (uint64_t)fmin(ceil(events / course->rate), (double)course->most_samples);
    return true;
}

uint64_t tw_events_to_draw(const tw_compounding *course, uint64_t samples) {
    return (uint64_t)ceil((double)samples * course->rate);
}

/* Steering pays where the variance lies in the largest events, or the sample may lack them. It is given up if
 * its own sample shows that a plain one, which is cheaper to draw, would be done sooner; but a reranked
 * table is steered throughout. A forecast is noisy, so no stage grows more than eightfold. */
bool tw_continue_compounding(const tw_query *query, const tw_event_needs *needs, tw_compounding *course) {
    const double drawn = (double)course->samples;
    const double least = least_samples(query);
    const double most = (double)course->most_samples;
    const bool layered = query->run.terms && query->run.terms->layer_count > 0;
    const double plain = fmax(fmax(needs->plain / course->rate, least), layered ? YEARS_FOR_LAYERS : 0);
    const double needed = course->steered ? fmax(needs->needed / course->rate, least) : plain;
    const bool lopsided = needs->top_share > 0.6 && (needed - drawn) * course->rate > PILOT_EVENTS;
    const bool steer = !course->tried_steering && (lopsided || needs->unseen || needs->unchecked);
    if (course->listed || drawn >= most || (!steer && drawn >= needed))
        return false;
    double next = tw_clamp(1.05 * needed, (tw_interval){1.1 * drawn, 8 * drawn});
    if (steer) {
        course->steered = course->tried_steering = true;
        next = fmax(least, 2 * FIRST_EVENTS / course->rate);
    } else if (course->steered && needed < most && plain < 1.3 * (needed - drawn) &&
               !tw_needs_reranking(&query->run)) {
        course->steered = false;
        next = fmax(least, plain / 2);
    }
    course->samples = (uint64_t)fmin(ceil(next), most);
    return true;
}

/* The events in a sample depend on the query's other plans. A list's entries are its figures, which depend on
 * every level. */
const char *tw_compounding_key(const tw_query *query, const tw_compounding *course) {
    if (!course->listed)
        return tw_arena_format(tw_json_arena(), "%s %a", course->steered ? "steered events" : "events",
                               course->rate);
    const tw_hash levels =
        tw_hash_of((const char *)query->levels, query->level_count * sizeof *query->levels);
    return tw_arena_format(tw_json_arena(), "listed %s", levels.text);
}
