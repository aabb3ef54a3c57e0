#include "core/stats/cadence.h"

#include <math.h>
#include <stdlib.h>

static const double days_a_year = 365.25;

int tw_step_number(const tw_cadence *cadence, tw_date date) {
    const int month = date.month > 0 ? date.month : 1;
    if (cadence->step == TW_YEARLY)
        return date.year - (date.month > 0 && month < cadence->year_starts);
    if (cadence->step == TW_MONTHLY)
        return 12 * date.year + month;
    return tw_day_number((tw_date){date.year, month, date.day > 0 ? date.day : 1});
}

/* No two dates share a step, and most follow at once on the one before: more than working days do, or for
 * years, of which a gauge may lack many, half. */
static bool is_regular(const tw_cadence *cadence, const tw_date *dates, size_t count) {
    size_t adjacent = 0;
    for (size_t i = 1; i < count; i++) {
        const int gap = tw_step_number(cadence, dates[i]) - tw_step_number(cadence, dates[i - 1]);
        if (gap <= 0)
            return false;
        adjacent += gap == 1;
    }
    return (double)adjacent >= (cadence->step == TW_YEARLY ? 0.5 : 0.85) * (double)(count - 1);
}

/* How many of the calendar's months, or days, ever occur. */
static double season_length(const tw_date *dates, size_t count, bool in_days) {
    bool seen[13][32] = {0};
    double length = 0;
    for (const tw_date *date = dates; date < dates + count; date++) {
        bool *own = &seen[date->month][in_days ? date->day : 0];
        length += *own ? 0 : (in_days && date->month == 2 && date->day == 29 ? 0.25 : 1);
        *own = true;
    }
    return length;
}

double tw_months_in(const tw_date *dates, size_t count) {
    return season_length(dates, count, false);
}

static double years_between(tw_date first, tw_date last) {
    const tw_cadence days = {.step = TW_DAILY};
    return (tw_step_number(&days, last) - tw_step_number(&days, first)) / days_a_year;
}

tw_cadence tw_regular_cadence(tw_cadence cadence, const tw_date *dates, size_t count) {
    cadence.regular = cadence.steady = cadence.all_year = true;
    cadence.per_year = 1;
    if (cadence.step == TW_YEARLY) {
        cadence.absent_years =
            (size_t)(tw_step_number(&cadence, dates[count - 1]) - tw_step_number(&cadence, dates[0])) + 1 -
            count;
        return cadence;
    }
    const double whole = cadence.step == TW_DAILY ? days_a_year : 12;
    const double season = season_length(dates, count, cadence.step == TW_DAILY);
    cadence.all_year = season > 0.99 * whole || years_between(dates[0], dates[count - 1]) < 1;
    cadence.per_year = cadence.all_year ? whole : season;
    return cadence;
}

/* The usual gap in years, if three in four of the days with values are like the one before: in the number of
 * those, and within 15% in the gap. Otherwise 0. */
static double pace_of(const tw_date *dates, size_t count) {
    enum {
        LONGEST = 200
    };
    const tw_cadence days = {.step = TW_DAILY};
    double gaps[LONGEST + 1] = {0};
    double all = 0;
    double alike = 0;
    for (size_t first = 0, end = 0, before = 0; first < count; before = end - first, first = end) {
        const int day = tw_step_number(&days, dates[first]);
        while (end < count && tw_step_number(&days, dates[end]) == day)
            end++;
        const int gap = first > 0 ? day - tw_step_number(&days, dates[first - 1]) : 0;
        all += first > 0;
        alike += end - first == before;
        gaps[gap <= LONGEST ? gap : 0]++;
    }
    int usual = 1;
    for (int gap = 2; gap <= LONGEST; gap++)
        usual = gaps[gap] > gaps[usual] ? gap : usual;
    double near = 0;
    for (int gap = 1; gap <= LONGEST; gap++)
        near += abs(gap - usual) <= 0.15 * usual ? gaps[gap] : 0;
    return all >= 10 && fmin(near, alike) >= 0.75 * all ? usual / days_a_year : 0;
}

/* A pause of up to four days, as at Easter, is part of the pace. */
static tw_cadence of_steady(tw_cadence cadence, double pace, const tw_date *dates, size_t count) {
    double years = pace;
    cadence.absent_years = 0;
    for (size_t i = 1; i < count; i++) {
        const double gap = years_between(dates[i - 1], dates[i]);
        years += gap > fmax(1.5 * pace, 5.5 / days_a_year) ? pace : gap;
        cadence.absent_years += (size_t)fmax(gap - pace + 0.01, 0);
    }
    cadence.per_year = (double)count / years;
    return cadence;
}

/* The record reaches half a usual gap beyond each of its ends, and one with a season holds whole years. */
tw_cadence tw_cadence_of_events(const tw_date *dates, size_t count) {
    tw_cadence cadence = {.step = TW_YEARLY};
    for (size_t i = 0; i < count; i++)
        if (dates[i].month > 0 && cadence.step != TW_DAILY)
            cadence.step = dates[i].day > 0 ? TW_DAILY : TW_MONTHLY;
    const double span = years_between(dates[0], dates[count - 1]);
    const double usual = span / fmax((double)count - 1, 1);
    const double resolution = cadence.step == TW_YEARLY ? 1 : (cadence.step == TW_MONTHLY ? 1.0 / 12 : 0);
    for (size_t i = 1; i < count; i++) {
        const double gap = years_between(dates[i - 1], dates[i]) - resolution + 0.01;
        cadence.absent_years += gap > 20 * usual ? (size_t)gap : 0;
    }
    const double years = span - (double)cadence.absent_years + fmax(usual, resolution);
    const double whole = fmax(fmax(ceil(span - (double)cadence.absent_years - 0.01), round(years)), 1);
    cadence.per_year = (double)count / (tw_months_in(dates, count) >= 12 ? years : whole);
    return cadence;
}

tw_cadence tw_cadence_of(const tw_date *dates, size_t count) {
    for (tw_cadence tried = {.step = TW_YEARLY, .year_starts = 1}; tried.year_starts <= 12;
         tried.year_starts++)
        if (is_regular(&tried, dates, count))
            return tw_regular_cadence(tried, dates, count);
    for (int step = TW_MONTHLY; step >= TW_DAILY; step--)
        if (is_regular(&(tw_cadence){.step = (tw_time_step)step}, dates, count))
            return tw_regular_cadence((tw_cadence){.step = (tw_time_step)step}, dates, count);
    const double pace = pace_of(dates, count);
    tw_cadence cadence = tw_cadence_of_events(dates, count);
    cadence.steady = pace > 0;
    const bool seasonal = years_between(dates[0], dates[count - 1]) >= 1 && tw_months_in(dates, count) < 12;
    return cadence.steady && !seasonal ? of_steady(cadence, pace, dates, count) : cadence;
}

bool tw_has_uneven_seasons(const tw_date *dates, size_t count) {
    double years[13] = {0};
    for (size_t i = 0; i < count; i++)
        years[dates[i].month] +=
            i == 0 || dates[i].month != dates[i - 1].month || dates[i].year != dates[i - 1].year;
    double least = INFINITY;
    double most = 0;
    for (int month = 1; month <= 12; month++) {
        least = years[month] > 0 ? fmin(least, years[month]) : least;
        most = fmax(most, years[month]);
    }
    return 2 * least < most;
}
