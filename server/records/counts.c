#include "server/records/counts.h"

#include <math.h>

#include "core/numeric/optimise.h"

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
    *counts = (tw_year_counts){first, (size_t)(last - first) + 1,
                               TW_NEW(inputs->arena, double, (size_t)(last - first) + 1)};
    TW_CHECK_MEMORY(inputs->arena, error);
    return TW_OK;
}

static void warn_of_outside(const tw_inputs *inputs, double outside) {
    if (outside > 0)
        tw_warn(inputs->warnings, "events_outside_years",
                "%.0f events lie outside 'years', and were not counted", outside);
}

tw_status tw_count_events(const tw_inputs *inputs, const cJSON *part, const tw_record *record,
                          tw_year_counts *counts, tw_error *error) {
    TW_TRY(start_counts(inputs, part, record->first_year, record->last_year, counts, error));
    double outside = 0;
    for (size_t i = 0; i < record->count; i++) {
        const size_t year = (size_t)(record->dates[i].year - counts->first_year);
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

tw_status tw_counts_read(const tw_inputs *inputs, const cJSON *part, const char *path, tw_record *record,
                         tw_year_counts *counts, tw_error *error) {
    static const char *const roles[] = {"date", "loss", "event", "name", "year", "count", NULL};
    tw_source source;
    TW_TRY(tw_source_open(inputs, part, path, roles, &source, error));
    const size_t count_column = tw_source_find(&source, "count");
    *record = (tw_record){0};
    if (count_column != TW_ABSENT && tw_get(part, "exclude"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'exclude' needs a table of events, but %s holds yearly counts", source.label);
    if (count_column != TW_ABSENT) {
        TW_TRY(read_yearly(inputs, part, &source, count_column, counts, error));
    } else {
        TW_TRY(tw_record_read(inputs, part, &source, record, error));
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
    tw_put_number(object, "events", round(fit->rate * (double)counts->years));
    tw_put_number(object, "first_year", counts->first_year);
    tw_put_numbers(object, "counts", counts->counts, counts->years);
    cJSON *test = tw_put_object(object, "dispersion_test");
    tw_put_number(test, "statistic", fit->dispersion);
    tw_put_count(test, "degrees_of_freedom", counts->years - 1);
    tw_put_number(test, "p_value", fit->dispersion_p);
    tw_put_line(object, "poisson_trend", &fit->trend);
    tw_put_number(tw_get(object, "poisson_trend"), "deviance", fit->deviance);
}
