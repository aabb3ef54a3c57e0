#include "server/analyses/periods.h"

#include <math.h>
#include <string.h>

tw_values tw_complete_values(tw_series *series, tw_arena *arena) {
    const size_t rows = series->values.rows;
    const tw_date *calendar = series->dates ? TW_COPY(arena, series->dates, rows) : NULL;
    tw_keep_complete_dates(series);
    return (tw_values){series->values.rows,
                       series->values.values,
                       calendar ? series->dates : NULL,
                       rows - series->values.rows,
                       calendar,
                       series->of_events,
                       "rows"};
}

/* The rows from the first value to the last, with the empty ones. */
static const tw_date *calendar_of(const tw_values *values, size_t *count) {
    const tw_date *first = values->calendar;
    const tw_date *last = first + values->count + values->missing - 1;
    while (memcmp(first, values->dates, sizeof *first) != 0)
        first++;
    while (memcmp(last, values->dates + values->count - 1, sizeof *last) != 0)
        last--;
    *count = (size_t)(last - first) + 1;
    return first;
}

/* Empty cells can hide the pace of a series, which its rows still show. Where most are empty, or the rows
 * have no pace, they may as well stand for no event; `quiet` counts those. */
static tw_cadence cadence_of(const cJSON *request, const tw_values *values, size_t *quiet) {
    size_t rows = 0;
    const tw_date *calendar = calendar_of(values, &rows);
    const bool by_year = tw_text_is(request, "block_maxima", "year");
    if (tw_get(request, "block_maxima") && !by_year && values->of_events)
        return tw_cadence_of_events(calendar, rows);
    if (tw_get(request, "block_maxima"))
        return tw_regular_cadence((tw_cadence){.step = by_year ? TW_YEARLY : TW_MONTHLY, .year_starts = 1},
                                  values->dates, values->count);
    const tw_cadence own = tw_cadence_of(values->dates, values->count);
    if (own.steady || rows == values->count)
        return own;
    tw_cadence all = tw_cadence_of(calendar, rows);
    if (!all.steady || 2 * values->count < rows) {
        *quiet = rows - values->count;
        return own;
    }
    const double season =
        all.step == TW_YEARLY ? 1 : tw_months_in(values->dates, values->count) / tw_months_in(calendar, rows);
    all.per_year *= season;
    all.all_year &= season == 1;
    return all;
}

static void warn_of_gaps(const tw_cadence *cadence, const tw_values *values, size_t quiet,
                         tw_warnings *warnings) {
    if (20 * quiet > values->count)
        tw_warn(
            warnings, "empty_taken_as_quiet",
            "%zu dates have no value and are taken as having had no event, which leaves %.3g values a year; "
            "if they had one of unknown size, the levels are too low, so set 'values_per_year' to %.3g",
            quiet, cadence->per_year, cadence->per_year * (1 + (double)quiet / (double)values->count));
    if (cadence->absent_years > (cadence->regular ? values->missing : 0))
        tw_warn(
            warnings, "absent_years",
            "%zu years within the record have no value, and are taken as not observed; if nothing happened "
            "in them, give them a row of 0, or set 'values_per_year'",
            cadence->absent_years);
    else if (cadence->per_year < 1)
        tw_warn(
            warnings, "absent_years",
            "the dates are taken as those of all events, %.3g a year; if they are annual maxima with gaps, "
            "set 'values_per_year' to 1",
            cadence->per_year);
}

static void warn_of_seasons(const tw_cadence *cadence, const tw_values *values, tw_warnings *warnings) {
    const tw_cadence months = {.step = TW_MONTHLY};
    const int span = tw_step_number(&months, values->dates[values->count - 1]) -
                     tw_step_number(&months, values->dates[0]) + 1;
    if (cadence->step != TW_YEARLY && span < 12)
        tw_warn(warnings, "uneven_seasons",
                "the dates lie within %d months, which are taken to stand for the whole of every year", span);
    else if (cadence->step != TW_YEARLY && cadence->steady &&
             tw_has_uneven_seasons(values->dates, values->count))
        tw_warn(warnings, "uneven_seasons",
                "some months of the calendar were observed in under half as many years as others, so the "
                "values do not stand for a whole year; if the extremes have a season, keep only that, or "
                "only the whole years");
}

double tw_values_per_period(const tw_inputs *inputs, const cJSON *request, const tw_values *values,
                            tw_cadence *cadence, cJSON *document) {
    double per_year = tw_get_number(request, "values_per_year");
    *cadence = (tw_cadence){0};
    if (values->dates && values->count > 0) {
        size_t quiet = 0;
        *cadence = cadence_of(request, values, &quiet);
        warn_of_seasons(cadence, values, inputs->warnings);
        const double blocks = tw_text_is(request, "block_maxima", "month") ? 12 : 1;
        const bool impossible = tw_get(request, "block_maxima") && per_year > blocks;
        if (impossible || fabs(log(per_year / cadence->per_year)) > 0.1)
            tw_warn(inputs->warnings, "values_per_year_differs",
                    "'values_per_year' is %g, but the %s %.4g; %s", per_year,
                    impossible ? "block maxima number" : "dates show", cadence->per_year,
                    impossible ? "theirs was used" : "yours was used");
        if (impossible || isnan(per_year)) {
            per_year = cadence->per_year;
            warn_of_gaps(cadence, values, quiet, inputs->warnings);
        }
    }
    if (isnan(per_year) && strcmp(values->unit, "years") == 0)
        per_year = 1;
    tw_put_text(document, "return_period_unit", isnan(per_year) ? values->unit : "years");
    tw_put_number(document, "values_per_year", per_year);
    return isnan(per_year) ? 1 : per_year;
}
