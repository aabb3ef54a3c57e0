#include "server/model/cases.h"

#include <string.h>

#include "core/loss/covariates.h"
#include "core/numeric/sort.h"
#include "server/model/severity/regression.h"

enum {
    MOST_FACTORS = 2000000,
    MOST_CASES = 2000
};

static const tw_rule factor_rule = {0, 1e6, .words = "a factor from 0 to 1e6"};
static const char *const table_roles[] = {"scenario", "year",     "region", "frequency",
                                          "severity", "exposure", NULL};

static bool has_years(const tw_horizon *horizon) {
    return horizon->count > 0 && !isnan(horizon->cases[0].year);
}

static bool has_fixed_counts(const tw_built_model *model, size_t region) {
    const tw_event_source *source = model->core.source;
    for (size_t unit = 0; source->portfolio && unit < source->unit_count; unit++)
        if (!tw_strand(source, tw_strand_of_unit(source, unit)).source->frequency &&
            tw_region_within(model->core.region_parent, source->units[unit].region, region))
            return true;
    return !source->portfolio && !source->frequency;
}

static tw_status read_row(tw_source *source, size_t row, const tw_built_model *model, tw_scenarios *scenarios,
                          bool *given, tw_error *error) {
    static const char *const roles[] = {"frequency", "severity", "exposure"};
    const tw_names *regions = &model->places.regions;
    const size_t column = tw_source_find(source, "region");
    const char *name = column == TW_ABSENT ? "" : tw_cell_text(&source->table, row, column);
    const size_t region = *name ? tw_names_find_any_case(regions, name) : 0;
    if (region == TW_ABSENT)
        return TW_BAD_CELL(source, row, column, "unknown_region",
                           tw_suggest(regions->items, regions->count, name, source->arena), error);
    if (given[region])
        return TW_FAIL(error, TW_INVALID, "duplicate_row",
                       "%s, row %zu: an earlier row has the same scenario, year and region", source->label,
                       tw_source_row(source, row));
    given[region] = true;
    scenarios->rows[row].earlier = scenarios->last_row[region];
    scenarios->last_row[region] = row + 1;
    double *factors = scenarios->rows[row].factors;
    for (size_t i = 0; i < TW_COUNT(roles); i++) {
        TW_TRY(tw_source_number(source, row, tw_source_find(source, roles[i]), &factor_rule, &factors[i],
                                error));
        factors[i] = isnan(factors[i]) ? 1 : factors[i];
    }
    if (factors[0] != 1 && has_fixed_counts(model, region))
        return TW_BAD_CELL(source, row, tw_source_find(source, "frequency"), "invalid_cell",
                           model->core.source->years || model->core.source->portfolio
                               ? "a year loss table, or a member with one event a year, has a fixed number "
                                 "of events, so its factor must be 1"
                               : "annual frequency has one event a year, so its factor must be 1",
                           error);
    return TW_OK;
}

/* The severity's first year; or else the first and the last of a trend's record. */
static void find_starts(const tw_built_model *model, double *starts) {
    const bool dated = has_years(&model->core.source->horizon);
    const tw_horizon *others = dated ? &model->core.source->horizon : &model->trend_years;
    starts[0] = NAN;
    for (size_t i = 0; i < others->count; i++)
        starts[0] = fmin(starts[0], others->cases[i].year);
    starts[1] = dated || others->count == 0 ? NAN : model->trend.last;
}

/* A table without a baseline gets one with no factors, in those of the starts that come before its own years.
 * Returns whether it did. */
static bool add_baseline(tw_scenarios *scenarios, tw_arena *arena) {
    tw_horizon *horizon = &scenarios->horizon;
    const char *name = horizon->cases[0].scenario ? TW_BASELINE : NULL;
    double first = NAN;
    for (const tw_case *item = horizon->cases; item < horizon->cases + horizon->count; item++) {
        if (name && strcmp(item->scenario, name) == 0)
            return false;
        first = fmin(first, item->year);
    }
    const size_t given = horizon->count;
    if (isnan(first) && name)
        tw_horizon_add(horizon, &(tw_case){NAN, name}, arena);
    for (size_t i = 0; i < TW_COUNT(scenarios->starts); i++)
        if (scenarios->starts[i] < first)
            tw_horizon_add(horizon, &(tw_case){scenarios->starts[i], name}, arena);
    return horizon->count > given;
}

static tw_status find_covariate(const tw_source *source, const tw_names *known, const char *name,
                                size_t *covariate, tw_error *error) {
    *covariate = tw_names_find(known, name);
    if (*covariate == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'scenarios.covariates' has '%.100s', which is not among the severity's 'covariates'",
                       name);
    const size_t column = tw_source_peek(source, name);
    for (const char *const *role = table_roles; *role && column != TW_ABSENT; role++)
        if (tw_source_peek(source, *role) == column)
            return TW_FAIL(
                error, TW_INVALID, "conflicting_fields",
                "in %s, the column of the covariate '%s' is also the scenarios' %s; rename the covariate",
                source->label, name, *role);
    return TW_OK;
}

/* Each is a copy of the table, with its own column in place of the severity's. */
static tw_status read_covariates(tw_source *source, const tw_built_model *model, tw_scenarios *scenarios,
                                 tw_error *error) {
    const cJSON *names = tw_get(tw_get(model->specification, "scenarios"), "covariates");
    const tw_claim_model *claims = tw_model_claims(model);
    if (!names)
        return TW_OK;
    if (!claims)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'scenarios.covariates' needs the severity \"regression\"");
    const tw_scenarios plain = *scenarios;
    size_t *moved = TW_NEW(source->arena, size_t, (size_t)cJSON_GetArraySize(names));
    scenarios->further = TW_NEW(source->arena, tw_scenarios, (size_t)cJSON_GetArraySize(names));
    for (const cJSON *name = names->child; name; name = name->next) {
        const size_t k = scenarios->further_count++;
        tw_scenario_row *rows = TW_COPY(source->arena, plain.rows, source->table.rows);
        size_t column = 0;
        TW_CHECK_MEMORY(source->arena, error);
        TW_TRY(find_covariate(source, &claims->table.covariates, name->valuestring, &moved[k], error));
        for (size_t earlier = 0; earlier < k; earlier++)
            if (moved[earlier] == moved[k])
                return TW_FAIL(error, TW_INVALID, "invalid_field", "'scenarios.covariates' has '%s' twice",
                               name->valuestring);
        TW_TRY(tw_source_require(source, name->valuestring, &column, error));
        for (size_t row = 0; row < source->table.rows; row++) {
            double factor = NAN;
            TW_TRY(tw_source_number(source, row, column, &factor_rule, &factor, error));
            rows[row] = (tw_scenario_row){
                rows[row].case_index, rows[row].earlier, {1, isnan(factor) ? 1 : factor, 1}};
        }
        scenarios->further[k] = plain;
        scenarios->further[k].rows = rows;
    }
    return tw_move_covariates(&claims->table.claims, &claims->regression, moved, source->arena, scenarios,
                              error);
}

/* So that a fit refuses what no request could simulate. */
static tw_status try_covariates(const tw_model *core, tw_arena *arena, tw_error *error) {
    const tw_event_source *source = core->source;
    tw_factors *factors = TW_NEW(arena, tw_factors, source->unit_count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < core->scenarios->horizon.count; i++)
        TW_TRY(tw_unit_factors(core->scenarios, &core->scenarios->horizon.cases[i], source->units,
                               source->unit_count, factors, error));
    return TW_OK;
}

/* Stores whether the baseline is implied. */
static tw_status read_scenarios(const tw_inputs *inputs, tw_built_model *model, tw_scenarios *scenarios,
                                bool *implied, tw_error *error) {
    tw_source source;
    TW_TRY(tw_source_open(inputs, tw_get(model->specification, "scenarios"), "scenarios", table_roles,
                          &source, error));
    const size_t regions = scenarios->region_count = model->core.region_count;
    scenarios->region_parent = model->core.region_parent;
    scenarios->rows = TW_NEW(inputs->arena, tw_scenario_row, source.table.rows);
    scenarios->last_row = TW_NEW(inputs->arena, size_t, regions);
    for (size_t row = 0; row < source.table.rows; row++) {
        tw_case item;
        TW_TRY(tw_source_number(&source, row, tw_source_find(&source, "year"), &tw_year_rule, &item.year,
                                error));
        TW_TRY(tw_source_name(&source, row, tw_source_find(&source, "scenario"), &item.scenario, error));
        const size_t index = tw_horizon_add(&scenarios->horizon, &item, inputs->arena);
        TW_CHECK_MEMORY(inputs->arena, error);
        scenarios->rows[row].case_index = index;
        if (scenarios->horizon.count > MOST_CASES || scenarios->horizon.count * regions > MOST_FACTORS)
            return TW_FAIL(error, TW_INVALID, "too_many_cases",
                           "%s has more than %d pairs of year and scenario, or %d with their regions",
                           source.label, MOST_CASES, MOST_FACTORS);
    }
    bool *given = TW_NEW(inputs->arena, bool, scenarios->horizon.count *regions);
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t row = 0; row < source.table.rows; row++)
        TW_TRY(read_row(&source, row, model, scenarios, given + scenarios->rows[row].case_index * regions,
                        error));
    find_starts(model, scenarios->starts);
    *implied = add_baseline(scenarios, inputs->arena);
    TW_TRY(read_covariates(&source, model, scenarios, error));
    tw_source_warn_unused(&source, inputs->warnings);
    return TW_OK;
}

static tw_status check_reach(const tw_model *core, const tw_case *wanted, tw_error *error) {
    tw_blend blend;
    if (core->source->horizon.count > 0 &&
        tw_horizon_blend(&core->source->horizon, wanted, &blend, error) != TW_OK)
        return tw_error_context(error, "the scenarios go beyond the severity");
    if (core->scenarios && tw_scenarios_check(core->scenarios, wanted, error) != TW_OK)
        return tw_error_context(error, "the table of scenarios falls short of the rest of the model");
    return TW_OK;
}

typedef struct {
    tw_names scenarios; /* baseline first, then as they came */
    bool has_baseline;
    double *years;
    size_t year_count;
} axes;

static axes axes_of(const tw_horizon *const *sources, size_t count, tw_arena *arena) {
    axes found = {0};
    size_t room = 1;
    for (size_t i = 0; i < count; i++)
        room += sources[i]->count;
    found.years = TW_NEW(arena, double, room);
    tw_names_add(&found.scenarios, TW_BASELINE, arena);
    for (size_t i = 0; found.years && i < count; i++) {
        for (size_t k = 0; k < sources[i]->count; k++) {
            const tw_case *item = &sources[i]->cases[k];
            found.has_baseline |=
                item->scenario && tw_names_add(&found.scenarios, item->scenario, arena) == 0;
            if (!isnan(item->year))
                found.years[found.year_count++] = item->year;
        }
    }
    found.year_count = tw_sort_unique(found.years, found.year_count);
    return found;
}

/* A source that lacks years or scenarios gives its cases for each of the model's that can be served. */
static tw_status add_cases_of(const tw_horizon *source, const axes *all, const tw_model *core,
                              tw_horizon *found, tw_arena *arena, tw_error *error) {
    const bool any_scenario = all->has_baseline || all->scenarios.count > 1;
    for (size_t k = 0; k < source->count; k++) {
        const tw_case *item = &source->cases[k];
        bool served = false;
        const size_t scenarios = item->scenario || !any_scenario ? 1 : all->scenarios.count;
        const size_t years = !isnan(item->year) || all->year_count == 0 ? 1 : all->year_count;
        for (size_t i = 0; i < scenarios * years && found->count <= MOST_CASES; i++) {
            if (!item->scenario && any_scenario && i / years == 0 && !all->has_baseline)
                continue;
            const tw_case wanted = {
                isnan(item->year) && all->year_count > 0 ? all->years[i % years] : item->year,
                item->scenario || !any_scenario ? item->scenario : all->scenarios.items[i / years]};
            if (check_reach(core, &wanted, error) == TW_OK)
                served |= tw_horizon_add(found, &wanted, arena) != SIZE_MAX;
        }
        TW_CHECK_MEMORY(arena, error);
        if (found->count > MOST_CASES)
            return TW_FAIL(error, TW_INVALID, "too_many_cases",
                           "the model has more than %d pairs of year and scenario", MOST_CASES);
        if (!served)
            return TW_INVALID;
    }
    return TW_OK;
}

/* An implied baseline is the model as it would be without the table, so it serves all the trend's years. The
 * scenarios have parted from it by those that follow the record. */
static void add_trend_cases(const tw_built_model *model, const axes *all, tw_horizon *found,
                            tw_arena *arena) {
    const bool any_scenario = all->has_baseline || all->scenarios.count > 1;
    for (size_t i = 0; i < model->trend_years.count; i++) {
        const double year = model->trend_years.cases[i].year;
        for (size_t k = 0; k < (year > model->trend.last ? all->scenarios.count : 1); k++) {
            const tw_case wanted = {year, any_scenario ? all->scenarios.items[k] : NULL};
            tw_error beyond;
            if (check_reach(&model->core, &wanted, &beyond) == TW_OK)
                tw_horizon_add(found, &wanted, arena);
        }
    }
}

tw_status tw_settle_cases(const tw_inputs *inputs, tw_built_model *model, tw_error *error) {
    tw_arena *arena = inputs->arena;
    tw_scenarios *scenarios = TW_NEW(arena, tw_scenarios, 1);
    TW_CHECK_MEMORY(arena, error);
    bool implied = false;
    if (tw_get(model->specification, "scenarios")) {
        TW_TRY(read_scenarios(inputs, model, scenarios, &implied, error));
        model->core.scenarios = scenarios;
    }
    if (scenarios->further_count > 0 && !model->description)
        TW_TRY(try_covariates(&model->core, arena, error));
    const tw_horizon timeless = {1, &(tw_case){NAN, NULL}};
    const tw_horizon *sources[] = {&model->core.source->horizon, &scenarios->horizon,
                                   model->trend_years.count > 0 ? &model->trend_years : &timeless};
    const size_t count = has_years(sources[0]) || has_years(sources[1]) ? 2 : 3;
    const axes all = axes_of(sources, count, arena);
    tw_horizon found = {0};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++)
        TW_TRY(add_cases_of(sources[i], &all, &model->core, &found, arena, error));
    if (implied && has_years(&scenarios->horizon) && !has_years(sources[0]))
        add_trend_cases(model, &all, &found, arena);
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * found.count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < found.count; i++) {
        const tw_case *item = &found.cases[i];
        order[i] =
            (tw_keyed){1e5 * (double)(item->scenario ? tw_names_find(&all.scenarios, item->scenario) : 0) +
                           fmax(item->year, 0),
                       i};
    }
    tw_sort_keyed(order, found.count);
    for (size_t i = 0; i < found.count; i++)
        tw_horizon_add(&model->horizon, &found.cases[order[i].index], arena);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

void tw_describe_cases(const tw_horizon *horizon, cJSON *description) {
    const axes all = axes_of(&horizon, 1, tw_json_arena());
    if (tw_json_arena()->failed)
        return;
    tw_put_numbers(description, "years", all.years, all.year_count);
    tw_put_texts(description, "scenarios", all.scenarios.items + !all.has_baseline,
                 all.scenarios.count - !all.has_baseline);
    cJSON *cases = tw_put_array(description, "cases");
    for (size_t i = 0; i < horizon->count; i++)
        tw_put_case(tw_put_object(cases, NULL), &horizon->cases[i]);
}
