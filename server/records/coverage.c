#include "server/records/coverage.h"

#include <math.h>
#include <stdlib.h>

#include "server/formats/values.h"

static size_t date_column(const tw_source *source) {
    const size_t date = tw_source_peek(source, "date");
    return date != TW_ABSENT ? date : tw_source_peek(source, "year");
}

static bool is_before(tw_date date, tw_date other) {
    return 400 * date.year + 32 * date.month + date.day < 400 * other.year + 32 * other.month + other.day;
}

/* Whether most of its cells are the year of their row, or a date about then. */
static bool tells_time(const tw_source *source, size_t column, size_t dates) {
    size_t agreeing = 0;
    size_t filled = 0;
    for (size_t row = 0; column != TW_ABSENT && row < source->table.rows; row++) {
        const char *cell = tw_cell_text(&source->table, row, column);
        tw_date own;
        tw_date date;
        if (tw_is_missing(cell) || !tw_parse_any_date(tw_cell_text(&source->table, row, dates), &date))
            continue;
        filled++;
        agreeing += tw_parse_any_date(cell, &own) && abs(own.year - date.year) <= 1;
    }
    return 2 * agreeing > filled;
}

/* Of year 0 if it is none. */
static tw_date date_of(const cJSON *value) {
    tw_date date;
    const char *text = cJSON_IsString(value) ? value->valuestring : (value ? tw_json_print(value) : "");
    return tw_parse_any_date(text, &date) ? date : (tw_date){0};
}

static void narrow(struct tw_coverage *coverage, const cJSON *condition) {
    const tw_date from = date_of(tw_get(condition, "min"));
    const tw_date to = date_of(tw_get(condition, "max"));
    if (!cJSON_IsObject(condition) && date_of(tw_first(condition)).year > 0)
        coverage->years = condition;
    if (is_before(coverage->from, from))
        coverage->from = from;
    if (to.year > 0 && (coverage->to.year == 0 || is_before(to, coverage->to)))
        coverage->to = to;
}

tw_status tw_find_coverage(tw_source *source, const cJSON *conditions, tw_error *error) {
    struct tw_coverage *coverage = &source->coverage;
    const size_t dates = date_column(source);
    const size_t samples = tw_source_peek(source, "sample");
    for (size_t row = 0; samples != TW_ABSENT && row < source->table.rows; row++) {
        double sample = 0;
        if (tw_parse_number(tw_cell_text(&source->table, row, samples), &sample))
            coverage->last_sample = fmax(coverage->last_sample, sample);
    }
    if (dates == TW_ABSENT)
        return TW_OK;
    coverage->skipped = TW_NEW(source->arena, tw_date, source->table.rows);
    TW_CHECK_MEMORY(source->arena, error);
    for (size_t row = 0; row < source->table.rows; row++) {
        tw_date date;
        if (!tw_parse_any_date(tw_cell_text(&source->table, row, dates), &date))
            continue;
        coverage->first =
            coverage->first.year == 0 || is_before(date, coverage->first) ? date : coverage->first;
        coverage->last = is_before(coverage->last, date) ? date : coverage->last;
    }
    for (const cJSON *condition = conditions ? conditions->child : NULL; condition;
         condition = condition->next) {
        const size_t named = tw_names_find_any_case(&source->headers, condition->string);
        if (tells_time(source, named != TW_ABSENT ? named : tw_source_peek(source, condition->string), dates))
            narrow(coverage, condition);
    }
    return TW_OK;
}

void tw_note_skipped(tw_source *source, const bool *kept) {
    struct tw_coverage *coverage = &source->coverage;
    const size_t dates = date_column(source);
    for (size_t row = 0; dates != TW_ABSENT && row < source->table.rows; row++)
        coverage->skipped_count +=
            !kept[row] && tw_parse_any_date(tw_cell_text(&source->table, row, dates),
                                            &coverage->skipped[coverage->skipped_count]);
}

/* In a table by year, a year is the record's own; otherwise it is the calendar's. */
static tw_date day_of(const tw_period *period, tw_date bound, bool by_year, bool last) {
    tw_period year = {.starts = by_year ? period->starts : 1};
    tw_period_span(&year, bound.year, bound.year);
    if (bound.month == 0)
        return last ? year.to : year.from;
    if (bound.day == 0)
        bound.day = last ? tw_days_in_month(bound.year, bound.month) : 1;
    return bound;
}

void tw_cover_period(const tw_source *source, bool given, tw_date first, tw_date last, tw_period *period) {
    const struct tw_coverage *coverage = &source->coverage;
    const bool by_year = first.month == 0;
    if (coverage->first.year == 0)
        return;
    const int own[] = {tw_year_of(period, period->from), tw_year_of(period, period->to)};
    const int whole[] = {tw_year_of(period, coverage->first), tw_year_of(period, coverage->last)};
    if (!given)
        tw_period_span(period, whole[0] < own[0] ? whole[0] : own[0], whole[1] > own[1] ? whole[1] : own[1]);
    tw_date from = coverage->from.year > 0 ? day_of(period, coverage->from, by_year, false) : period->from;
    tw_date to = coverage->to.year > 0 ? day_of(period, coverage->to, by_year, true) : period->to;
    from =
        is_before(day_of(period, first, by_year, false), from) ? day_of(period, first, by_year, false) : from;
    to = is_before(to, day_of(period, last, by_year, true)) ? day_of(period, last, by_year, true) : to;
    const tw_period before = *period;
    period->from = is_before(period->from, from) && !is_before(period->to, from) ? from : period->from;
    period->to = is_before(to, period->to) && !is_before(to, period->from) ? to : period->to;
    const int now[] = {tw_year_of(period, period->from), tw_year_of(period, period->to)};
    if (given && (is_before(before.from, period->from) || is_before(period->to, before.to)))
        tw_warn(source->warnings, "period_narrowed",
                "'where' narrows the period of %s to the days from %s to %s", source->label,
                tw_date_text(period->from, source->arena), tw_date_text(period->to, source->arena));
    if (!given && !coverage->years && (now[0] < own[0] || now[1] > own[1]))
        tw_warn_always(
            source->warnings, "period_assumed",
            "the chosen rows of %s run from %d to %d, but were taken to cover the table's years %d to %d; "
            "if they cover fewer, the figures are too low: give their 'period'",
            source->label, own[0], own[1], now[0], now[1]);
}

bool tw_year_is_filtered(const tw_source *source, int year) {
    const cJSON *years = source->coverage.years;
    const cJSON *listed = tw_first(years);
    while (listed && date_of(listed).year != year)
        listed = tw_next(years, listed);
    return years && !listed;
}
