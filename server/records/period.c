#include "server/records/period.h"

#include <math.h>

#include "server/formats/values.h"

static tw_date first_day(const tw_period *period, int year) {
    return (tw_date){year - (period->starts > 1), period->starts, 1};
}

static tw_date last_day(const tw_period *period, int year) {
    const int month = (period->starts + 10) % 12 + 1;
    return (tw_date){year, month, tw_days_in_month(year, month)};
}

static tw_status read_end(const cJSON *given, tw_date *date, tw_error *error) {
    *date = (tw_date){.year = (int)given->valuedouble};
    if (cJSON_IsString(given) && !tw_parse_date(given->valuestring, date))
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'period' has '%.40s'; it takes years, or dates such as \"2019-07-01\"",
                       given->valuestring);
    return TW_OK;
}

tw_status tw_period_read(const cJSON *period, const cJSON *year_starts, tw_period *result, tw_error *error) {
    *result = (tw_period){.starts = year_starts ? (int)year_starts->valuedouble : 1};
    if (!period)
        return TW_OK;
    tw_date from;
    tw_date to;
    TW_TRY(read_end(period->child, &from, error));
    TW_TRY(read_end(period->child->next, &to, error));
    from.day = from.day > 0 ? from.day : 1;
    to.day = to.day > 0 ? to.day : tw_days_in_month(to.year, to.month);
    if (!year_starts && from.month > 0 && from.day == 1 && to.month > 0 && to.month % 12 + 1 == from.month &&
        to.day == tw_days_in_month(to.year, to.month))
        result->starts = from.month;
    result->from = from.month > 0 ? from : first_day(result, from.year);
    result->to = to.month > 0 ? to : last_day(result, to.year);
    if (tw_day_number(result->to) < tw_day_number(result->from))
        return TW_FAIL(error, TW_INVALID, "invalid_field", "'period' is %.100s; it ends before it begins",
                       tw_json_print(period));
    return TW_OK;
}

void tw_period_span(tw_period *period, int first_year, int last_year) {
    period->from = first_day(period, first_year);
    period->to = last_day(period, last_year);
}

tw_status tw_period_divide(tw_period *period, tw_arena *arena, tw_error *error) {
    period->first_year = tw_year_of(period, period->from);
    period->years = (size_t)(tw_year_of(period, period->to) - period->first_year) + 1;
    period->cover = TW_NEW(arena, double, period->years);
    TW_CHECK_MEMORY(arena, error);
    for (size_t t = 0; t < period->years; t++) {
        const double first = tw_day_number(first_day(period, period->first_year + (int)t));
        const double last = tw_day_number(last_day(period, period->first_year + (int)t));
        period->cover[t] =
            (fmin(last, tw_day_number(period->to)) - fmax(first, tw_day_number(period->from)) + 1) /
            (last - first + 1);
    }
    return TW_OK;
}

int tw_year_of(const tw_period *period, tw_date date) {
    return date.year + (period->starts > 1 && date.month >= period->starts);
}

int tw_middle_day(const tw_period *period, tw_date date) {
    if (date.month == 0)
        return tw_day_number(first_day(period, date.year)) + 182;
    return tw_day_number((tw_date){date.year, date.month, date.day > 0 ? date.day : 15});
}

double tw_cover_of(const tw_period *period, int year) {
    const size_t t = (size_t)(year - period->first_year);
    return t < period->years ? period->cover[t] : 0;
}

const char *tw_date_text(tw_date date, tw_arena *arena) {
    const char *whole = tw_arena_format(arena, "%04d-%02d-%02d", date.year, date.month, date.day);
    return tw_arena_format(arena, "%.*s", date.month == 0 ? 4 : (date.day == 0 ? 7 : 10), whole);
}
