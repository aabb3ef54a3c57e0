/* Severity `curves`: reads the table, long or wide. */
#include "core/loss/curves.h"

#include <math.h>
#include <string.h>

#include "server/model/part.h"
#include "server/model/severity/curves.h"

enum {
    MOST_CASES = 2000,
    MOST_CURVES = 2000000,
    MOST_KNOTS = 1000
};

typedef struct {
    const tw_build *build;
    tw_source source;
    size_t site, area, region, year, scenario, protection, period, loss; /* columns */
    double *periods; /* of each column of a wide table, or 0 */
    tw_names area_names;
    size_t *first_row; /* of each area */
    size_t *row_area, *row_case;
    tw_curve_table table;
    tw_curve_repairs repairs;
    tw_curve_counts counts;
} reader;

static const tw_rule period_rule = {1, 1e12, .required = true,
                                    .words = "a return period in years, from 1 to 1e12"};
static const tw_rule loss_rule = {0, 1e30, .words = "a loss from 0 to 1e30"};
static const tw_rule protection_rule = {0, 1e12, .words = "a return period in years, or 0 for no protection"};

static bool maps_periods(const tw_source *source) {
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, source->mapping)
        if (cJSON_IsString(entry) && !isnan(tw_period_named(entry->string)))
            return true;
    return false;
}

static tw_status take_period(reader *r, const char *name, size_t column, tw_error *error) {
    const double period = tw_period_named(name);
    if (period < period_rule.low || period > period_rule.high)
        return TW_FAIL(error, TW_INVALID, "invalid_column", "%s has a column '%s'; its number must be %s",
                       r->source.label, name, period_rule.words);
    if (r->periods[column] > 0)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields", "'columns' gives '%s' two return periods",
                       r->source.table.names[column]);
    r->periods[column] = period;
    tw_source_use_as_series(&r->source, column);
    return TW_OK;
}

/* Those that `columns` names, and then the table's own that it has not replaced. */
static tw_status find_wide_columns(reader *r, tw_error *error) {
    tw_source *source = &r->source;
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, source->mapping)
        if (!isnan(tw_period_named(entry->string)) && tw_source_find(source, entry->string) != TW_ABSENT)
            TW_TRY(take_period(r, entry->string, tw_source_peek(source, entry->string), error));
    bool any = false;
    for (size_t column = 0; column < source->table.columns; column++) {
        const char *name = source->table.names[column];
        if (r->periods[column] == 0 && !isnan(tw_period_named(name)) &&
            !cJSON_GetObjectItem(source->mapping, name))
            TW_TRY(take_period(r, name, column, error));
        any |= r->periods[column] > 0;
    }
    if (any)
        return TW_OK;
    return TW_FAIL(error, TW_INVALID, "missing_column",
                   "%s has no column 'return_period', nor any such as 'rp100'; name those to use with "
                   "\"columns\": {\"return_period\": ...} or {\"rp100\": ...}; %s",
                   source->label,
                   tw_suggest(source->table.names, source->table.columns, "return_period", source->arena));
}

static tw_status find_columns(reader *r, tw_error *error) {
    tw_source *source = &r->source;
    TW_TRY(tw_source_require(source, "site", &r->site, error));
    r->area = tw_source_find(source, "area");
    r->region = tw_source_find(source, "region");
    r->year = tw_source_find(source, "year");
    r->scenario = tw_source_find(source, "scenario");
    r->protection = tw_source_find(source, "protection");
    r->period = maps_periods(source) ? TW_ABSENT : tw_source_find(source, "return_period");
    return r->period != TW_ABSENT ? tw_source_require(source, "loss", &r->loss, error)
                                  : find_wide_columns(r, error);
}

/* An area is told by its site, its name and its region. */
static tw_status read_area(reader *r, size_t row, tw_error *error) {
    tw_arena *arena = r->source.arena;
    tw_places *places = &r->build->model->places;
    tw_loss_area area = {0};
    TW_TRY(tw_places_site_in(places, &r->source, row, r->site, &area.site, error));
    TW_TRY(tw_places_region_in(places, &r->source, row, r->region, area.site, &area.region, error));
    const char *name = r->area == TW_ABSENT ? "" : tw_cell_text(&r->source.table, row, r->area);
    area.name = tw_arena_format(arena, "site '%s'%s", places->names.items[area.site],
                                *name ? tw_arena_format(arena, ", area '%s'", name) : "");
    if (r->region != TW_ABSENT)
        area.name = tw_arena_format(arena, "%s, region '%s'", area.name, places->regions.items[area.region]);
    const size_t count = r->table.area_count;
    r->row_area[row] = tw_names_add(&r->area_names, area.name, arena);
    if (r->row_area[row] == count) {
        r->table.areas = tw_arena_grow(arena, r->table.areas, count, sizeof area);
        TW_CHECK_MEMORY(arena, error);
        r->first_row[count] = row;
        r->table.areas[r->table.area_count++] = area;
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static tw_status read_case(reader *r, size_t row, tw_error *error) {
    tw_case item;
    TW_TRY(tw_source_number(&r->source, row, r->year, &tw_year_rule, &item.year, error));
    TW_TRY(tw_source_name(&r->source, row, r->scenario, &item.scenario, error));
    r->row_case[row] = tw_horizon_add(&r->table.horizon, &item, r->source.arena);
    TW_CHECK_MEMORY(r->source.arena, error);
    if (r->table.horizon.count > MOST_CASES || r->table.horizon.count * r->table.area_count > MOST_CURVES)
        return TW_FAIL(error, TW_INVALID, "too_many_curves",
                       "%s has more than %d pairs of year and scenario, or %d curves in all", r->source.label,
                       MOST_CASES, MOST_CURVES);
    return TW_OK;
}

static tw_status add_knot(const reader *r, size_t row, size_t column, double period, tw_curve *curve,
                          tw_error *error) {
    tw_knot knot = {.period = period, .row = tw_source_row(&r->source, row)};
    TW_TRY(tw_source_number(&r->source, row, column, &loss_rule, &knot.loss, error));
    if (curve->count == MOST_KNOTS)
        return TW_FAIL(error, TW_INVALID, "too_many_knots",
                       "%s, row %zu: a curve may have at most %d return periods", r->source.label, knot.row,
                       MOST_KNOTS);
    curve->knots = tw_arena_grow(r->source.arena, curve->knots, curve->count, sizeof knot);
    TW_CHECK_MEMORY(r->source.arena, error);
    curve->knots[curve->count++] = knot;
    return TW_OK;
}

static tw_status read_losses(const reader *r, size_t row, tw_listing *unprotected, tw_error *error) {
    tw_curve *curve = &r->table.areas[r->row_area[row]].curves[r->row_case[row]];
    double protection = 0;
    TW_TRY(tw_source_number(&r->source, row, r->protection, &protection_rule, &protection, error));
    if (isnan(protection) && r->protection != TW_ABSENT)
        tw_listing_add(unprotected, "%zu", tw_source_row(&r->source, row));
    protection = isnan(protection) ? 0 : protection;
    if (curve->count > 0 && protection != curve->protection)
        return TW_BAD_CELL(&r->source, row, r->protection, "invalid_cell",
                           tw_arena_format(r->source.arena, "row %zu gives the same curve a protection of %g",
                                           curve->knots[0].row, curve->protection),
                           error);
    curve->protection = protection;
    if (r->period != TW_ABSENT) {
        double period = 0;
        TW_TRY(tw_source_number(&r->source, row, r->period, &period_rule, &period, error));
        return add_knot(r, row, r->loss, period, curve, error);
    }
    for (size_t column = 0; column < r->source.table.columns; column++)
        if (r->periods[column] > 0)
            TW_TRY(add_knot(r, row, column, r->periods[column], curve, error));
    return TW_OK;
}

static tw_status read_table(reader *r, tw_error *error) {
    tw_arena *arena = r->source.arena;
    const size_t rows = r->source.table.rows;
    r->periods = TW_NEW(arena, double, r->source.table.columns);
    r->first_row = TW_NEW(arena, size_t, rows);
    r->row_area = TW_NEW(arena, size_t, rows);
    r->row_case = TW_NEW(arena, size_t, rows);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(find_columns(r, error));
    for (size_t row = 0; row < rows; row++) {
        TW_TRY(read_area(r, row, error));
        TW_TRY(read_case(r, row, error));
    }
    for (size_t i = 0; i < r->table.area_count; i++)
        r->table.areas[i].curves = TW_NEW(arena, tw_curve, r->table.horizon.count);
    TW_CHECK_MEMORY(arena, error);
    tw_listing unprotected = {0};
    for (size_t row = 0; row < rows; row++)
        TW_TRY(read_losses(r, row, &unprotected, error));
    if (r->table.protect)
        tw_warn_listing(r->build->inputs->warnings, "missing_protection",
                        "these rows give no protection standard, and are taken as unprotected", &unprotected);
    tw_source_warn_unused(&r->source, r->build->inputs->warnings);
    return TW_OK;
}

static void report(const reader *r) {
    const tw_curve_repairs *repairs = &r->repairs;
    const tw_places *places = &r->build->model->places;
    tw_put_count(r->build->fit, "areas", r->table.area_count);
    cJSON *list = tw_put_array(r->build->fit, "repairs");
    for (size_t i = 0; i < repairs->count; i++) {
        const tw_curve_repair *repair = &repairs->items[i];
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_text(entry, "site", places->names.items[r->table.areas[repair->area].site]);
        tw_put_text(entry, "area",
                    r->area == TW_ABSENT
                        ? NULL
                        : tw_cell_text(&r->source.table, r->first_row[repair->area], r->area));
        tw_put_case(entry, &r->table.horizon.cases[repair->case_index]);
        tw_put_number(entry, "return_period", repair->period);
        tw_put_number(entry, "from", repair->from);
        tw_put_number(entry, "to", repair->to);
    }
    const tw_severity *severity = r->build->assembly->core.severity;
    tw_listing idle = {0};
    for (size_t site = 0, unit = 0; site < places->names.count; site++) {
        while (unit < severity->unit_count && severity->units[unit].site < site)
            unit++;
        if (unit == severity->unit_count || severity->units[unit].site != site)
            tw_listing_add(&idle, "%s", places->names.items[site]);
    }
    tw_warn_listing(r->build->inputs->warnings, "sites_without_losses",
                    "these sites have no loss curve, and cause no loss", &idle);
    if (places->has_exposure)
        tw_warn(r->build->inputs->warnings, "unused_columns",
                "the sites' exposure is not used: loss curves are amounts already");
}

static tw_status build_curves(const tw_build *build, tw_error *error) {
    static const char *const roles[] = {"site",       "area",          "region", "year",          "scenario",
                                        "protection", "return_period", "loss",   TW_PERIOD_ROLES, NULL};
    const cJSON *part = build->part;
    reader *r = build->self->state = TW_NEW(build->inputs->arena, reader, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    *r = (reader){.build = build,
                  .table = {.protect = tw_get_flag(part, "protection"),
                            .by_probability = tw_text_is(part, "interpolation", "probability"),
                            .interpolate_below = tw_text_is(part, "below", "interpolate"),
                            .log_linear_above = tw_text_is(part, "above", "log_linear")}};
    TW_TRY(tw_source_open(build->inputs, part, "severity", roles, &r->source, error));
    TW_TRY(read_table(r, error));
    if (tw_curves_check(&r->table, tw_get_flag(part, "repair") ? &r->repairs : NULL, r->source.arena,
                        build->inputs->warnings, error) != TW_OK)
        return tw_error_context(error, "%s", r->source.label);
    for (size_t site = 0, region = 0; r->region == TW_ABSENT && site < build->model->places.names.count;
         site++)
        TW_TRY(tw_places_own_region(&build->model->places, site, &region, error));
    return TW_OK;
}

/* Where the curves cannot mean with these counts what they would with one event a year. */
static void warn_of_counts(const reader *r, tw_warnings *warnings) {
    const tw_curve_table *table = &r->table;
    if (r->year != TW_ABSENT && r->counts.frequency->trend != 0)
        tw_warn_always(
            warnings, "trend_in_curves",
            "the curves have years of their own, and their return periods hold in each, so the "
            "frequency's trend does not make their losses more likely; a factor in 'scenarios' does");
    tw_listing areas = {0};
    for (const tw_loss_area *area = table->areas; area < table->areas + table->area_count; area++) {
        bool certain = false;
        for (const tw_curve *curve = area->curves; curve < area->curves + table->horizon.count; curve++)
            certain |= curve->count > 0 && curve->knots[0].period == 1 && curve->knots[0].loss > 0 &&
                       !(table->protect && curve->protection > 1);
        if (certain)
            tw_listing_add(&areas, "%s", area->name);
    }
    tw_warn_listing_always(
        warnings, "loss_in_every_event",
        "a loss with a return period of one year is certain, so every event costs at least that, "
        "and a year's sum grows with the rate; start from a loss of 0, or leave out "
        "'frequency', for",
        &areas);
}

/* Curves with no years of their own hold in the last year of a trend's record, and the trend moves them. */
static tw_status finish_curves(const tw_build *build, tw_error *error) {
    reader *r = build->self->state;
    r->counts = (tw_curve_counts){build->assembly->core.frequency,
                                  r->year == TW_ABSENT ? build->model->trend.last : NAN};
    r->table.counts = r->counts.frequency ? &r->counts : NULL;
    TW_TRY(tw_curves_severity(&r->table, r->source.arena, &build->assembly->core.severity, error));
    report(r);
    tw_warn_of_low_rate(build->model, false, build->inputs->warnings);
    if (r->table.counts)
        warn_of_counts(r, build->inputs->warnings);
    return TW_OK;
}

const tw_part_type tw_curves_part = {.name = "curves", .build = build_curves, .finish = finish_curves};

void tw_warn_of_low_rate(const tw_built_model *model, bool unprotected, tw_warnings *warnings) {
    const reader *r = tw_part_state(model, &tw_curves_part);
    if (!r || !r->table.counts)
        return;
    const tw_curve_table *table = &r->table;
    tw_listing areas = {0};
    double longest = 0;
    for (const tw_loss_area *area = table->areas; area < table->areas + table->area_count; area++) {
        double cut_off = 0;
        for (size_t i = 0; i < table->horizon.count; i++) {
            const tw_count_law counts = tw_counts_behind_curves(table->counts, table->horizon.cases[i].year);
            if (area->curves[i].count > 0)
                cut_off = fmax(cut_off, tw_curve_cut_off(table, &area->curves[i],
                                                         table->protect && !unprotected, counts));
        }
        if (cut_off > 0)
            tw_listing_add(&areas, "%s", area->name);
        longest = fmax(longest, cut_off);
    }
    if (areas.count > 0)
        tw_warn_always(warnings, "rate_too_low",
                       "%s has an event, so %s losses at shorter return periods never occur, "
                       "and the mean is too low; raise the rate, or leave out 'frequency', for: %s",
                       isinf(longest) ? "no year"
                                      : tw_arena_format(warnings->arena, "only one year in %.3g", longest),
                       unprotected ? "the unprotected" : "the curves'", tw_listing_text(&areas));
}
