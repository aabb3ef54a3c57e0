#include "core/loss/scenarios.h"

#include <string.h>

#include "core/numeric/optimise.h"

enum {
    FACTORS = 3
};

/* What a case is to the wanted scenario. */
typedef enum {
    ELSEWHERE,
    IN_BASELINE,
    IN_SCENARIO
} role;

/* The part of a region's own path in which the wanted year lies. An infinite end is level. */
typedef struct {
    tw_interval years;
    const double *from, *to;
    bool assumed; /* nothing that bears on the region says when it starts */
} stretch;

typedef struct {
    const tw_scenarios *table;
    double year;
    role *roles;       /* for each case */
    double first_year; /* of those on the way */
    stretch *stretches;
} tracer;

static const double ones[FACTORS] = {1, 1, 1};

static role role_of(const tw_case *item, const tw_case *wanted) {
    if (item->scenario && strcmp(item->scenario, TW_BASELINE) == 0)
        return IN_BASELINE;
    return !item->scenario || (wanted->scenario && strcmp(item->scenario, wanted->scenario) == 0)
               ? IN_SCENARIO
               : ELSEWHERE;
}

tw_status tw_scenarios_check(const tw_scenarios *scenarios, const tw_case *wanted, tw_error *error) {
    tw_blend blend;
    for (size_t i = 0; i < scenarios->horizon.count; i++)
        if (role_of(&scenarios->horizon.cases[i], wanted) == IN_SCENARIO)
            return tw_horizon_blend(&scenarios->horizon, wanted, &blend, error);
    return TW_OK;
}

static const tw_scenario_row *row_at(const tracer *t, size_t place) {
    return place > 0 ? &t->table->rows[place - 1] : NULL;
}

/* A table without years has all its rows in year 0. */
static double year_of(const tracer *t, const tw_scenario_row *row) {
    const double year = t->table->horizon.cases[row->case_index].year;
    return isnan(year) ? 0 : year;
}

/* The last baseline year before a region's first row: of the regions that hold it, or else of the rest of the
 * model. Failing that, the year in which those regions' own rows begin, if earlier. Otherwise infinite. */
static double start_before(const tracer *t, size_t region, double first) {
    double start = -INFINITY;
    double outer = INFINITY;
    while (region > 0) {
        region = t->table->region_parent[region];
        for (const tw_scenario_row *row = row_at(t, t->table->last_row[region]); row;
             row = row_at(t, row->earlier)) {
            if (t->roles[row->case_index] == IN_BASELINE && year_of(t, row) < first)
                start = fmax(start, year_of(t, row));
            if (t->roles[row->case_index] == IN_SCENARIO && year_of(t, row) < first)
                outer = fmin(outer, year_of(t, row));
        }
    }
    for (size_t i = TW_COUNT(t->table->starts); isinf(start) && i-- > 0;)
        start = t->table->starts[i] < first ? t->table->starts[i] : start;
    return isinf(start) ? outer : start;
}

static stretch find_stretch(const tracer *t, size_t region) {
    const tw_scenario_row *last = row_at(t, t->table->last_row[region]);
    double parting = INFINITY; /* from the baseline */
    for (const tw_scenario_row *row = last; row; row = row_at(t, row->earlier))
        if (t->roles[row->case_index] == IN_SCENARIO)
            parting = fmin(parting, year_of(t, row));
    stretch found = {{-INFINITY, INFINITY}, ones, ones, false};
    for (const tw_scenario_row *row = last; row; row = row_at(t, row->earlier)) {
        const double year = year_of(t, row);
        const role own = t->roles[row->case_index];
        if (own == ELSEWHERE || (own == IN_BASELINE && year >= parting))
            continue;
        if (year <= t->year && year > found.years.low)
            found = (stretch){{year, found.years.high}, row->factors, found.to, false};
        if (year >= t->year && year < found.years.high)
            found = (stretch){{found.years.low, year}, found.from, row->factors, false};
    }
    if (isinf(found.years.low) && isfinite(found.years.high)) {
        double start = start_before(t, region, found.years.high);
        found.assumed = isinf(start);
        start = found.assumed ? t->first_year : start;
        *(start <= t->year ? &found.years.low : &found.years.high) = start;
    }
    return found;
}

static double factor_on(const stretch *path, size_t which, double year) {
    if (year == path->years.low || isinf(path->years.high - path->years.low))
        return path->from[which];
    const double weight = (year - path->years.low) / (path->years.high - path->years.low);
    return weight == 1 ? path->to[which] : path->from[which] + weight * (path->to[which] - path->from[which]);
}

/* The product moves linearly between the years in which the region, or one that holds it, has a row. */
static double factor_of(const tracer *t, size_t region, size_t which) {
    tw_interval years = {-INFINITY, INFINITY};
    for (size_t at = region; at != SIZE_MAX; at = at > 0 ? t->table->region_parent[at] : SIZE_MAX)
        years = (tw_interval){fmax(years.low, t->stretches[at].years.low),
                              fmin(years.high, t->stretches[at].years.high)};
    double ends[] = {1, 1};
    for (size_t at = region; at != SIZE_MAX; at = at > 0 ? t->table->region_parent[at] : SIZE_MAX) {
        ends[0] *= factor_on(&t->stretches[at], which, years.low);
        ends[1] *= factor_on(&t->stretches[at], which, years.high);
    }
    return factor_on(&(stretch){years, &ends[0], &ends[1], false}, 0, t->year);
}

/* Finds every region's stretch. Returns false if out of memory. */
static bool trace(const tw_scenarios *scenarios, const tw_case *wanted, tw_arena *arena, tracer *t) {
    const tw_horizon *horizon = &scenarios->horizon;
    *t = (tracer){scenarios, isnan(horizon->cases[0].year) ? 0 : wanted->year,
                  TW_NEW(arena, role, horizon->count), INFINITY,
                  TW_NEW(arena, stretch, scenarios->region_count)};
    if (!t->roles || !t->stretches)
        return false;
    for (size_t i = 0; i < horizon->count; i++) {
        t->roles[i] = role_of(&horizon->cases[i], wanted);
        if (t->roles[i] != ELSEWHERE)
            t->first_year = fmin(t->first_year, horizon->cases[i].year);
    }
    for (size_t region = 0; region < scenarios->region_count; region++)
        t->stretches[region] = find_stretch(t, region);
    return true;
}

tw_status tw_unit_factors(const tw_scenarios *scenarios, const tw_case *wanted, const tw_unit *units,
                          size_t count, tw_factors *factors, tw_error *error) {
    for (size_t unit = 0; unit < count; unit++)
        factors[unit] = TW_NO_FACTORS;
    if (!scenarios)
        return TW_OK;
    TW_TRY(tw_scenarios_check(scenarios, wanted, error));
    tw_arena scratch = {0};
    tracer t;
    const bool ready = trace(scenarios, wanted, &scratch, &t);
    for (size_t unit = 0; ready && unit < count; unit++) {
        factors[unit].frequency = factor_of(&t, units[unit].region, 0);
        factors[unit].severity = factor_of(&t, units[unit].region, 1);
        factors[unit].exposure = factor_of(&t, units[unit].region, 2);
    }
    tw_status status = ready ? TW_OK : TW_OUT_OF_MEMORY(error);
    if (ready && scenarios->apply_further)
        status = scenarios->apply_further(scenarios, wanted, units, count, factors, &scratch, error);
    tw_arena_free(&scratch);
    return status;
}

double tw_assumed_start(const tw_scenarios *scenarios, const tw_case *wanted, size_t *region) {
    tw_arena scratch = {0};
    tracer t;
    double start = NAN;
    const bool ready = trace(scenarios, wanted, &scratch, &t);
    for (size_t at = 0; ready && isnan(start) && at < scenarios->region_count; at++) {
        const stretch *path = &t.stretches[at];
        if (path->assumed && (path->to[0] != 1 || path->to[1] != 1 || path->to[2] != 1)) {
            start = t.first_year;
            *region = at;
        }
    }
    tw_arena_free(&scratch);
    for (size_t k = 0; isnan(start) && k < scenarios->further_count; k++)
        start = tw_assumed_start(&scenarios->further[k], wanted, region);
    return start;
}
