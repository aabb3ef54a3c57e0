#include "server/records/weather.h"

#include <math.h>
#include <string.h>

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

/* GHCN-Daily and ECA&D give tenths of a degree or a millimetre, as whole numbers. No day's mean has been
 * above 50 C (122 F), and only a few places have 10 mm of rain on an average day. */
static bool looks_like_tenths(const double *values, size_t rows, const tw_index *index) {
    double largest = -INFINITY;
    double sum = 0;
    size_t count = 0;
    for (size_t row = 0; row < rows; row++) {
        if (isnan(values[row]))
            continue;
        if (values[row] != trunc(values[row]))
            return false;
        largest = fmax(largest, values[row]);
        sum += fmax(values[row], 0);
        count++;
    }
    if (index->kind == TW_DEGREE_DAYS)
        return largest > (index->base >= 32 ? 135 : 60);
    return sum > 10 * (double)count;
}

static void warn_of_tenths(const tw_series *daily, const tw_index *index, tw_warnings *warnings) {
    tw_listing sites = {0};
    for (size_t site = 0; site < daily->values.columns; site++)
        if (looks_like_tenths(tw_column(&daily->values, site), daily->values.rows, index))
            tw_listing_add(&sites, "'%s'", daily->names[site]);
    tw_warn_listing(warnings, "units_doubtful",
                    tw_arena_format(warnings->arena,
                                    "these series are too large for %s; if they are in tenths, add "
                                    "\"multiply\": {\"value\": 0.1}",
                                    index->kind == TW_DEGREE_DAYS ? "degrees" : "millimetres a day"),
                    &sites);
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
        warn_of_tenths(&table, &index, inputs->warnings);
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
    if (!detrend)
        return TW_OK;
    double *slopes = TW_NEW(inputs->arena, double, table.values.columns);
    TW_CHECK_MEMORY(inputs->arena, error);
    tw_detrend(&seasons->series, slopes);
    cJSON *trends = tw_put_object(reply, "trends");
    for (size_t site = 0; site < table.values.columns; site++)
        tw_put_number(trends, table.names[site], slopes[site]);
    return TW_OK;
}
