#include "server/records/counts.h"

#include <math.h>

#include "core/numeric/optimise.h"

static const char *const roles[] = {"date", "loss", "event", "name", "site", "region", "year", "count", NULL};

static tw_status start_counts(const tw_inputs *inputs, const cJSON *part, int first, int last,
                              tw_year_counts *counts, tw_error *error) {
    const cJSON *years = tw_get(part, "years");
    if (years) {
        first = (int)years->child->valuedouble;
        last = (int)years->child->next->valuedouble;
    }
    if (last < first)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'years' is [%d, %d]; it must be the first and the last year of the record", first,
                       last);
    const size_t length = (size_t)(last - first) + 1;
    *counts = (tw_year_counts){first, length, TW_NEW(inputs->arena, double, length),
                               TW_NEW(inputs->arena, double, length)};
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t t = 0; t < length; t++)
        counts->cover[t] = 1;
    return TW_OK;
}

static void warn_of_outside(const tw_inputs *inputs, double outside) {
    if (outside > 0)
        tw_warn(inputs->warnings, "events_outside_years",
                "%.0f events lie outside 'years', and were not counted", outside);
}

tw_status tw_count_events(const tw_inputs *inputs, const cJSON *part, const tw_record *record,
                          tw_year_counts *counts, tw_error *error) {
    const tw_period *period = &record->period;
    TW_TRY(start_counts(inputs, part, period->first_year, tw_year_of(period, period->to), counts, error));
    for (size_t t = 0; t < counts->years; t++)
        counts->cover[t] = tw_cover_of(period, counts->first_year + (int)t);
    double outside = 0;
    for (size_t i = 0; i < record->count; i++) {
        const size_t year = (size_t)(record->events[i].year - counts->first_year);
        *(year < counts->years ? &counts->counts[year] : &outside) += 1;
    }
    warn_of_outside(inputs, outside);
    return TW_OK;
}

static tw_status read_yearly(const tw_inputs *inputs, const cJSON *part, tw_source *source,
                             size_t count_column, tw_year_counts *counts, tw_error *error) {
    static const tw_rule count_rule = {0, 1e5, .required = true, .whole = true,
                                       .words = "a whole number from 0 to 100000"};
    size_t year_column = 0;
    double *years = TW_NEW(source->arena, double, source->table.rows);
    TW_CHECK_MEMORY(source->arena, error);
    TW_TRY(tw_source_require(source, "year", &year_column, error));
    tw_interval span = {INFINITY, -INFINITY};
    for (size_t row = 0; row < source->table.rows; row++) {
        TW_TRY(tw_source_number(source, row, year_column, &tw_year_rule, &years[row], error));
        span = (tw_interval){fmin(span.low, years[row]), fmax(span.high, years[row])};
    }
    TW_TRY(start_counts(inputs, part, (int)span.low, (int)span.high, counts, error));
    bool *given = TW_NEW(source->arena, bool, counts->years);
    TW_CHECK_MEMORY(source->arena, error);
    double outside = 0;
    for (size_t row = 0; row < source->table.rows; row++) {
        const size_t year = (size_t)((int)years[row] - counts->first_year);
        double count = 0;
        TW_TRY(tw_source_number(source, row, count_column, &count_rule, &count, error));
        if (year < counts->years && given[year])
            return TW_BAD_CELL(source, row, year_column, "duplicate_row", "an earlier row has that year too",
                               error);
        *(year < counts->years ? &counts->counts[year] : &outside) += count;
        if (year < counts->years)
            given[year] = true;
    }
    for (size_t year = 0; year < counts->years; year++)
        if (!given[year])
            return TW_FAIL(error, TW_INVALID, "missing_year",
                           "%s has no count for %d; give 0 if that year had no event", source->label,
                           counts->first_year + (int)year);
    warn_of_outside(inputs, outside);
    return TW_OK;
}

static tw_status read_events(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                             tw_record *record, tw_error *error) {
    TW_TRY(tw_record_read_rows(source, record, error));
    if (tw_get(rules->part, "min_loss") && tw_source_find(source, "loss") == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "'min_loss' needs a column 'loss', which %s lacks", source->label);
    size_t site = tw_source_find(source, "site");
    site = site != TW_ABSENT ? site : tw_source_find(source, "region");
    tw_names sites = {0};
    for (size_t row = 0; site != TW_ABSENT && row < record->rows; row++)
        record->entries[row].site =
            (uint32_t)tw_names_add(&sites, tw_cell_text(&source->table, row, site), source->arena);
    TW_TRY(tw_record_reprice(inputs, rules, source, record, error));
    return tw_record_settle(inputs, rules, source, record, error);
}

tw_status tw_holds_counts(const tw_inputs *inputs, const cJSON *part, const char *path, bool *holds,
                          tw_error *error) {
    tw_source source;
    TW_TRY(tw_source_open(inputs, part, path, roles, &source, error));
    *holds = tw_source_find(&source, "count") != TW_ABSENT;
    return TW_OK;
}

tw_status tw_counts_read(const tw_inputs *inputs, const tw_record_rules *rules, const char *path,
                         tw_record *record, tw_year_counts *counts, tw_error *error) {
    const cJSON *part = rules->part;
    tw_source source;
    TW_TRY(tw_source_open(inputs, part, path, roles, &source, error));
    const size_t count_column = tw_source_find(&source, "count");
    *record = (tw_record){0};
    if (count_column != TW_ABSENT && tw_record_field(part))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'%s' needs a table of events, but %s holds yearly counts", tw_record_field(part),
                       source.label);
    if (count_column != TW_ABSENT) {
        TW_TRY(read_yearly(inputs, part, &source, count_column, counts, error));
        for (size_t t = 0; rules->last_year > 0 && t < counts->years; t++)
            counts->years = counts->first_year + (int)t > rules->last_year && t > 0 ? t : counts->years;
    } else {
        TW_TRY(read_events(inputs, rules, &source, record, error));
        TW_TRY(tw_count_events(inputs, part, record, counts, error));
    }
    tw_source_warn_unused(&source, inputs->warnings);
    return TW_OK;
}

void tw_put_line(cJSON *parent, const char *key, const tw_line *line) {
    cJSON *object = tw_put_object(parent, key);
    tw_put_number(object, "intercept", line->intercept);
    tw_put_number(object, "slope", line->slope);
    tw_put_numbers(object, "standard_errors", (double[]){line->intercept_error, line->slope_error}, 2);
    tw_put_number(object, "p_value", line->p_value);
}

void tw_put_count_fit(cJSON *object, const tw_year_counts *counts, const tw_count_fit *fit) {
    tw_put_number(object, "events", round(fit->rate * fit->length));
    tw_put_number(object, "first_year", counts->first_year);
    tw_put_numbers(object, "counts", counts->counts, counts->years);
    cJSON *test = tw_put_object(object, "dispersion_test");
    tw_put_number(test, "statistic", fit->dispersion);
    tw_put_count(test, "degrees_of_freedom", fit->degrees);
    tw_put_number(test, "p_value", fit->dispersion_p);
    tw_put_line(object, "poisson_trend", &fit->trend);
    tw_put_number(tw_get(object, "poisson_trend"), "deviance", fit->deviance);
}
