#include "server/records/weather.h"

#include <math.h>
#include <string.h>

#include "core/numeric/optimise.h"

static tw_status read_day(const cJSON *given, tw_date *date, tw_error *error) {
    const char *t = given->valuestring;
    if (strlen(t) == 5 && strspn(t, "0123456789") == 2 && t[2] == '-' && strspn(t + 3, "0123456789") == 2) {
        *date = (tw_date){2000, 10 * (t[0] - '0') + t[1] - '0', 10 * (t[3] - '0') + t[4] - '0'};
        if (tw_date_exists(*date))
            return TW_OK;
    }
    return TW_FAIL(
        error, TW_INVALID, "invalid_field",
        "'season' has '%.20s'; it takes a first and a last day as month-day, such as \"04-01\" and \"06-30\"",
        t);
}

static tw_status read_index(const cJSON *part, tw_index *index, tw_error *error) {
    static const tw_index usual[] = {{TW_RAINFALL_SUM, {0, 4, 1}, {0, 6, 30}, 0, 0, 0},
                                     {TW_WETTEST_RUN, {0, 1, 1}, {0, 12, 31}, 5, 0, 0},
                                     {TW_DEGREE_DAYS, {0, 3, 1}, {0, 10, 31}, 0, 5, 0}};
    *index = usual[tw_text_is(part, "index", "pfi") + 2 * tw_text_is(part, "index", "gdd")];
    if ((tw_get(part, "window") && index->kind != TW_WETTEST_RUN) ||
        (tw_get(part, "base") && index->kind != TW_DEGREE_DAYS))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'window' is for the index \"pfi\", and 'base' for \"gdd\"");
    index->window = tw_get(part, "window") ? (int)tw_get_number(part, "window") : index->window;
    index->base = tw_get(part, "base") ? tw_get_number(part, "base") : index->base;
    index->allowed = fmax(tw_get_number(part, "max_missing"), 0);
    const cJSON *first = tw_first(tw_get(part, "season"));
    if (!first)
        return TW_OK;
    TW_TRY(read_day(first, &index->from, error));
    return read_day(first->next, &index->to, error);
}

typedef struct {
    tw_interval range;
    double mean;
    bool whole; /* all are whole numbers */
} summary;

static summary summary_of(const double *values, size_t rows) {
    summary found = {{INFINITY, -INFINITY}, 0, true};
    double count = 0;
    for (size_t row = 0; row < rows; row++) {
        if (isnan(values[row]))
            continue;
        found.range = (tw_interval){fmin(found.range.low, values[row]), fmax(found.range.high, values[row])};
        found.mean += (values[row] - found.mean) / ++count;
        found.whole &= values[row] == trunc(values[row]);
    }
    return found;
}

#define TENTHS "if they are in tenths, add \"multiply\": {\"value\": 0.1}"

/* GHCN-Daily and ECA&D give tenths of a degree or a millimetre, as whole numbers. No day's mean has been
 * above 50 C (122 F), and only a few places have 10 mm of rain on an average day. A `base` that fits another
 * scale says that it is meant. Returns NULL if there is no doubt. */
static const char *doubt_about(summary days, const tw_index *index) {
    if (index->kind != TW_DEGREE_DAYS)
        return days.whole && days.mean > 10 ? "these series are too large for millimetres a day; " TENTHS
                                            : NULL;
    if (days.range.low > days.range.high)
        return NULL;
    if (days.range.low > 180 && days.range.high < 325)
        return index->base > 180 ? NULL
                                 : "these series cannot be degrees Celsius; if they are kelvin, add 273.15 "
                                   "to 'base', and " TENTHS;
    if (days.range.high > 135)
        return "these series are too large for degrees; " TENTHS;
    if (days.range.high > 50 && index->base < 32)
        return "these series cannot be degrees Celsius; if they are Fahrenheit, give 'base' in that too, "
               "and " TENTHS;
    if (days.range.high <= index->base && index->base >= 32)
        return "these series never reach 'base', which must be in the same degrees as they are";
    return NULL;
}

static tw_status warn_of_units(const tw_series *daily, const tw_index *index, const tw_inputs *inputs,
                               tw_error *error) {
    const size_t sites = daily->values.columns;
    const char **doubts = TW_NEW(inputs->arena, const char *, sites);
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t site = 0; site < sites; site++)
        doubts[site] = doubt_about(summary_of(tw_column(&daily->values, site), daily->values.rows), index);
    for (size_t first = 0; first < sites; first++) {
        const char *doubt = doubts[first];
        tw_listing alike = {0};
        for (size_t site = first; doubt && site < sites; site++) {
            if (doubts[site] != doubt)
                continue;
            tw_listing_add(&alike, "'%s'", daily->names[site]);
            doubts[site] = NULL;
        }
        if (doubt)
            tw_warn_always(inputs->warnings, "units_doubtful", "%s: %s", doubt, tw_listing_text(&alike));
    }
    return TW_OK;
}

static tw_status years_of(const tw_series *series, tw_arena *arena, double **years, tw_error *error) {
    *years = TW_NEW(arena, double, series->values.rows);
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < series->values.rows; row++)
        (*years)[row] = series->dates[row].year;
    return TW_OK;
}

static tw_status warn_of_trends(const tw_inputs *inputs, const tw_series *series, tw_error *error) {
    const size_t sites = series->values.columns;
    double *years = NULL;
    tw_trend *trends = NULL;
    double significant = 0;
    TW_TRY(years_of(series, inputs->arena, &years, error));
    TW_TRY(tw_test_trends(years, &series->values, inputs->arena, &trends, &significant, error));
    tw_listing found = {0};
    for (size_t site = 0; site < sites; site++)
        if (trends[site].p_value <= significant)
            tw_listing_add(&found, "'%s' (%+.3g a year)", series->names[site], trends[site].slope);
    if (found.count == 0 && trends[sites].p_value <= significant)
        tw_listing_add(&found, "the sites together (%+.2g standard deviations a year)", trends[sites].slope);
    tw_warn_listing_always(
        inputs->warnings, "index_trend",
        "the index has a significant trend, so its past years are no guide to the next as they "
        "stand; add \"detrend\": true, for",
        &found);
    return TW_OK;
}

/* Yearly values need no dates, and keep their order. Those that have dates are read again by them. */
static tw_status warn_of_yearly_trends(const tw_inputs *inputs, const cJSON *part, const char *path,
                                       tw_series_wanted wanted, tw_error *error) {
    tw_inputs quiet = *inputs;
    tw_series dated;
    quiet.warnings = &(tw_warnings){.arena = inputs->arena};
    wanted.date_parts = 1;
    const tw_status status = tw_observations_read(&quiet, part, path, wanted, &dated, error);
    if (status != TW_OK)
        return status == TW_INVALID ? TW_OK : status;
    return warn_of_trends(inputs, &dated, error);
}

/* Moves each value along its site's line to the record's last year. A resampled season keeps its year, so
 * that each refit finds a line of its own. */
static tw_status detrend_seasons(const tw_inputs *inputs, const tw_series *series, cJSON *reply,
                                 tw_error *error) {
    const size_t rows = series->values.rows;
    double *years = NULL;
    TW_TRY(years_of(series, inputs->arena, &years, error));
    TW_TRY(tw_resample_rows(inputs, &(tw_matrix){rows, 1, years}, error));
    cJSON *trends = tw_put_object(reply, "trends");
    for (size_t site = 0; site < series->values.columns; site++) {
        double *values = tw_column(&series->values, site);
        const double slope = tw_trend_of(years, values, rows).slope;
        for (size_t row = 0; row < rows; row++)
            values[row] += slope * (series->dates[rows - 1].year - years[row]);
        tw_put_number(trends, series->names[site], slope);
    }
    return TW_OK;
}

tw_status tw_weather_read(const tw_inputs *inputs, const cJSON *part, const char *path, const tw_names *sites,
                          tw_seasons *seasons, cJSON *reply, tw_error *error) {
    const bool daily = tw_get(part, "index") != NULL;
    const bool detrend = tw_get_flag(part, "detrend");
    if (!daily && (tw_get(part, "season") || tw_get(part, "window") || tw_get(part, "base") ||
                   tw_get(part, "max_missing")))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "field 'index' is required with 'season', 'window', 'base' or 'max_missing'");
    tw_series table;
    const tw_series_wanted wanted = {.sites = sites,
                                     .warn_of_others = *path != '\0',
                                     .dates_repeat = daily,
                                     .date_parts = daily ? 3 : detrend};
    TW_TRY(tw_observations_read(inputs, part, path, wanted, &table, error));
    *seasons = (tw_seasons){.series = table};
    if (daily) {
        tw_index index;
        TW_TRY(read_index(part, &index, error));
        TW_TRY(warn_of_units(&table, &index, inputs, error));
        TW_TRY(tw_seasonal_index(&table, &index, inputs->arena, inputs->warnings, seasons, error));
        const char *ends[] = {tw_arena_format(inputs->arena, "%02d-%02d", index.from.month, index.from.day),
                              tw_arena_format(inputs->arena, "%02d-%02d", index.to.month, index.to.day)};
        tw_put_texts(reply, "season", ends, 2);
    } else if (table.values.rows > 360) {
        tw_warn(inputs->warnings, "daily_values",
                "with no 'index', each of the table's %zu rows counts as a year; if they are days, name the "
                "index",
                table.values.rows);
    }
    if (!detrend && !inputs->resample)
        TW_TRY(daily ? warn_of_trends(inputs, &seasons->series, error)
                     : warn_of_yearly_trends(inputs, part, path, wanted, error));
    TW_TRY(tw_resample_rows(inputs, &seasons->series.values, error));
    return detrend ? detrend_seasons(inputs, &seasons->series, reply, error) : TW_OK;
}
