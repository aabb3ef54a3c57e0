#include <math.h>

#include "server/analyses/analyses.h"
#include "server/records/counts.h"

/* Time is in years from the start of the record. */
static tw_status put_loss_trends(const tw_record *record, int first_year, tw_arena *arena, cJSON *document,
                                 tw_error *error) {
    double *times = TW_NEW(arena, double, record->count);
    double *losses = TW_NEW(arena, double, record->count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < record->count; i++) {
        times[i] = (tw_middle_day(&record->period, record->events[i].date) -
                    tw_day_number((tw_date){first_year, 1, 1})) /
                   365.25;
        losses[i] = record->events[i].total;
    }
    const tw_line plain = tw_fit_line(times, losses, record->count);
    for (size_t i = 0; i < record->count; i++)
        losses[i] = log(losses[i]);
    const tw_line logs = tw_fit_line(times, losses, record->count);
    tw_put_line(document, "loss_trend", &plain);
    tw_put_line(document, "log_loss_trend", &logs);
    return TW_OK;
}

/* Of the events that the yearly counts hold, by their first day; nothing unless all have a month. */
static void put_months(const tw_record *record, const tw_year_counts *counts, cJSON *document) {
    size_t by_month[1 + 12] = {0};
    for (size_t i = 0; i < record->count; i++)
        by_month[record->events[i].date.month] +=
            (size_t)(record->events[i].year - counts->first_year) < counts->years;
    cJSON *months = record->rows > 0 && by_month[0] == 0 ? tw_put_array(document, "months") : NULL;
    for (size_t month = 1; months && month <= 12; month++) {
        cJSON *entry = tw_put_object(months, NULL);
        tw_put_count(entry, "month", month);
        tw_put_count(entry, "count", by_month[month]);
    }
}

tw_status tw_analyse_frequency(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                               tw_error *error) {
    (void)csv;
    tw_record record;
    tw_year_counts counts;
    TW_TRY(tw_counts_read(inputs, &(tw_record_rules){.part = request, .counted = true}, "", &record, &counts,
                          error));
    const tw_count_fit fit = tw_fit_counts(&counts);
    tw_put_number(document, "rate", fit.rate);
    tw_put_number(document, "rate_standard_error", sqrt(fit.rate / fit.length));
    tw_put_count_fit(document, &counts, &fit);
    const double size = fit.rate > 0 ? tw_fit_count_size(&counts, log(fit.rate), 0) : TW_LARGEST_SIZE;
    tw_put_number(document, "negative_binomial_size", size < TW_LARGEST_SIZE ? size : NAN);
    if (record.rows > 0)
        tw_put_record(document, &record);
    if (record.count > 0 && !isnan(record.entries[0].loss))
        TW_TRY(put_loss_trends(&record, counts.first_year, inputs->arena, document, error));
    cJSON *years = tw_put_array(document, "years");
    for (size_t t = 0; t < counts.years; t++) {
        cJSON *year = tw_put_object(years, NULL);
        tw_put_number(year, "year", counts.first_year + (double)t);
        tw_put_number(year, "count", counts.cover[t] > 0 ? counts.counts[t] : NAN);
        tw_put_number(year, "trend", exp(fit.trend.intercept + fit.trend.slope * (double)t));
    }
    put_months(&record, &counts, document);
    return TW_OK;
}
