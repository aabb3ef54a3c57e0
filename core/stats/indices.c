#include "core/stats/indices.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdio.h>

#include "core/numeric/sort.h"

typedef struct {
    int first, last;
} day_range;

static day_range season_in(const tw_index *index, int year) {
    const bool crosses = 100 * index->from.month + index->from.day > 100 * index->to.month + index->to.day;
    const int longest = tw_days_in_month(year, index->to.month);
    return (day_range){
        tw_day_number((tw_date){year - crosses, index->from.month, index->from.day}),
        tw_day_number((tw_date){year, index->to.month, index->to.day < longest ? index->to.day : longest})};
}

/* Whole tenths of a degree or a millimetre, as GHCN-Daily and ECA&D give them. A -99 is one only among others
 * that show it. */
static bool may_be_tenths(const double *values, size_t rows, double value, bool rain) {
    bool shown = false;
    for (size_t row = 0; row < rows; row++)
        shown |= values[row] != -99 && fabs(values[row]) > 60 && fabs(values[row]) < 950;
    if (value != trunc(value))
        return false;
    return rain ? value > 0 && value <= 20000 && value != 9999
                : value >= -950 && value <= 600 && (value != -99 || shown);
}

static tw_status impossible_day(const tw_series *daily, size_t site, size_t row, bool rain, tw_error *error) {
    const double *values = tw_column(&daily->values, site);
    const tw_date date = daily->dates[row];
    char advice[100] = "if the table is in tenths, add \"multiply\": {\"value\": 0.1}";
    if (!may_be_tenths(values, daily->values.rows, values[row], rain))
        snprintf(advice, sizeof advice, "if it marks a missing value, upload the table with missing=%g",
                 values[row]);
    return TW_FAIL(error, TW_INVALID, "invalid_cell",
                   "site '%s' has %g on %04d-%02d-%02d, which cannot be a day's %s; %s", daily->names[site],
                   values[row], date.year, date.month, date.day, rain ? "rain" : "temperature", advice);
}

static tw_status check_days(const tw_series *daily, const tw_index *index, tw_error *error) {
    const bool rain = index->kind != TW_DEGREE_DAYS;
    for (size_t row = 0; row < daily->values.rows; row++) {
        const tw_date date = daily->dates[row];
        if (row > 0 && tw_day_number(date) == tw_day_number(daily->dates[row - 1]))
            return TW_FAIL(error, TW_INVALID, "duplicate_row",
                           "%04d-%02d-%02d stands in two rows; an index takes one value a day", date.year,
                           date.month, date.day);
        for (size_t site = 0; site < daily->values.columns; site++) {
            const double value = tw_column(&daily->values, site)[row];
            if (value < (rain ? 0 : -95) || value > (rain ? 2000 : 400))
                return impossible_day(daily, site, row, rain, error);
        }
    }
    return TW_OK;
}

/* `row` is the first that is not before the season. */
static double index_of(const tw_series *daily, size_t site, size_t row, day_range season,
                       const tw_index *index, double *missing) {
    const int length = season.last - season.first + 1;
    double days[367] = {0};
    double value = 0;
    *missing = length;
    for (; row < daily->values.rows && tw_day_number(daily->dates[row]) <= season.last; row++) {
        const double x = tw_column(&daily->values, site)[row];
        *missing -= !isnan(x);
        days[tw_day_number(daily->dates[row]) - season.first] =
            fmax(x - (index->kind == TW_DEGREE_DAYS ? index->base : 0), 0);
    }
    const int window = index->kind == TW_WETTEST_RUN ? index->window : length;
    for (int start = 0; start + window <= length; start++) {
        double sum = 0;
        for (int day = start; day < start + window; day++)
            sum += days[day];
        value = fmax(value, sum);
    }
    if (*missing > index->allowed * length * (1 + 1e-12) || *missing == length)
        return NAN;
    return index->kind == TW_WETTEST_RUN ? value : value * (length / (length - *missing));
}

tw_status tw_seasonal_index(const tw_series *daily, const tw_index *index, tw_arena *arena,
                            tw_warnings *warnings, tw_seasons *seasons, tw_error *error) {
    const size_t rows = daily->values.rows;
    const size_t sites = daily->values.columns;
    const int shortest = season_in(index, 2002).last - season_in(index, 2002).first + 1;
    if (shortest < (index->kind == TW_WETTEST_RUN ? index->window : 1))
        return TW_FAIL(error, TW_INVALID, "invalid_field", "a season of %d days is too short for this index",
                       shortest);
    TW_TRY(check_days(daily, index, error));
    int first = rows > 0 ? daily->dates[0].year : 1;
    int last = rows > 0 ? daily->dates[rows - 1].year + 1 : 0;
    while (first <= last && season_in(index, first).last < tw_day_number(daily->dates[0]))
        first++;
    while (first <= last && season_in(index, last).first > tw_day_number(daily->dates[rows - 1]))
        last--;
    if (first > last)
        return TW_FAIL(error, TW_INVALID, "too_few_rows", "the table has no day in the season");
    const size_t years = (size_t)(last - first) + 1;
    *seasons = (tw_seasons){
        {tw_matrix_new(arena, years, sites), daily->names, .dates = TW_NEW(arena, tw_date, years)},
        tw_matrix_new(arena, years, sites)};
    TW_CHECK_MEMORY(arena, error);
    tw_listing lists[2] = {0};
    for (size_t i = 0, row = 0; i < years; i++) {
        const day_range season = season_in(index, first + (int)i);
        seasons->series.dates[i] = (tw_date){first + (int)i, 1, 1};
        while (row < rows && tw_day_number(daily->dates[row]) < season.first)
            row++;
        for (size_t site = 0; site < sites; site++) {
            double *missing = &tw_column(&seasons->missing, site)[i];
            const double value = tw_column(&seasons->series.values, site)[i] =
                index_of(daily, site, row, season, index, missing);
            if (*missing > 0)
                tw_listing_add(&lists[isnan(value) != 0], "%s in %d (%.0f)", daily->names[site],
                               first + (int)i, *missing);
        }
    }
    tw_warn_listing(warnings, "seasons_incomplete",
                    index->kind == TW_WETTEST_RUN
                        ? "these seasons lack days, which count as dry"
                        : "these seasons lack days, which count as the mean of the others",
                    &lists[0]);
    tw_warn_listing(warnings, "seasons_left_out",
                    "these seasons lack more days than 'max_missing' allows, and were left out", &lists[1]);
    return TW_OK;
}

tw_trend tw_trend_of(const double *years, const double *values, size_t rows) {
    tw_trend trend = {.p_value = 1};
    double count = 0;
    for (size_t i = 0; i < rows; i++) {
        if (isnan(values[i]))
            continue;
        trend.mean_year += (years[i] - trend.mean_year) / ++count;
        trend.mean += (values[i] - trend.mean) / count;
    }
    double cross = 0;
    double square = 0;
    double spread = 0;
    for (size_t i = 0; i < rows; i++) {
        if (isnan(values[i]))
            continue;
        cross += (years[i] - trend.mean_year) * (values[i] - trend.mean);
        square += (years[i] - trend.mean_year) * (years[i] - trend.mean_year);
        spread += (values[i] - trend.mean) * (values[i] - trend.mean);
    }
    trend.slope = square > 0 ? cross / square : 0;
    trend.sd = sqrt(spread / fmax(count - 1, 1));
    const double explained = trend.slope * cross;
    if (count > 3 && explained > 0 && trend.sd > 1e-9 * fabs(trend.mean))
        trend.p_value =
            2 * gsl_cdf_tdist_Q(sqrt((count - 2) * explained / fmax(spread - explained, 1e-15 * spread)),
                                count - 2);
    return trend;
}

tw_status tw_test_trends(const double *years, const tw_matrix *values, tw_arena *arena, tw_trend **trends,
                         double *significant, tw_error *error) {
    const size_t count = values->columns + 1;
    tw_trend *found = *trends = TW_NEW(arena, tw_trend, count);
    double *scores = TW_NEW(arena, double, 2 * values->rows);
    double *p_values = TW_NEW(arena, double, count);
    TW_CHECK_MEMORY(arena, error);
    double *present = scores + values->rows;
    for (size_t site = 0; site < values->columns; site++) {
        const double *own = tw_column(values, site);
        found[site] = tw_trend_of(years, own, values->rows);
        for (size_t i = 0; found[site].p_value < 1 && i < values->rows; i++)
            if (!isnan(own[i]))
                scores[i] += ((own[i] - found[site].mean) / found[site].sd - scores[i]) / ++present[i];
    }
    for (size_t i = 0; i < values->rows; i++)
        scores[i] = present[i] > 0 ? scores[i] : NAN;
    found[values->columns] = tw_trend_of(years, scores, values->rows);
    for (size_t i = 0; i < count; i++)
        p_values[i] = found[i].p_value;
    tw_sort(p_values, count);
    *significant = -1;
    for (size_t i = 0; i < count; i++)
        *significant = p_values[i] <= 0.05 * (double)(i + 1) / (double)count ? p_values[i] : *significant;
    return TW_OK;
}
