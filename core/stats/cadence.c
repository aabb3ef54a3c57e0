#include "core/stats/cadence.h"

#include <math.h>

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

static double years_between(tw_date first, tw_date last) {
    const tw_cadence days = {.step = TW_DAILY};
    return (tw_step_number(&days, last) - tw_step_number(&days, first)) / days_a_year;
}

static tw_cadence of_regular(tw_cadence cadence, const tw_date *dates, size_t count) {
    cadence.regular = cadence.all_year = true;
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

/* The record reaches half a usual gap beyond each of its ends, and one with a season holds whole years. */
static tw_cadence of_events(const tw_date *dates, size_t count) {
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
    cadence.per_year = (double)count / (season_length(dates, count, false) >= 12 ? years : whole);
    return cadence;
}

tw_cadence tw_cadence_of(const tw_date *dates, size_t count) {
    for (tw_cadence tried = {.step = TW_YEARLY, .year_starts = 1}; tried.year_starts <= 12;
         tried.year_starts++)
        if (is_regular(&tried, dates, count))
            return of_regular(tried, dates, count);
    for (int step = TW_MONTHLY; step >= TW_DAILY; step--)
        if (is_regular(&(tw_cadence){.step = (tw_time_step)step}, dates, count))
            return of_regular((tw_cadence){.step = (tw_time_step)step}, dates, count);
    return of_events(dates, count);
}
