/* Frequency `annual`, `poisson` and `negative_binomial`. */
#include "server/model/frequency/frequency.h"

#include <math.h>

#include "core/numeric/random.h"

/* Under a trend the years are not alike, so each is drawn about its own fitted rate instead of being picked
 * anew. */
static tw_status resample(const tw_inputs *inputs, bool trend, double size, tw_year_counts *counts,
                          tw_error *error) {
    if (!trend) {
        TW_TRY(tw_resample_rows(inputs, &(tw_matrix){counts->years, 1, counts->cover}, error));
        return tw_resample_rows(inputs, &(tw_matrix){counts->years, 1, counts->counts}, error);
    }
    const tw_line line = tw_fit_counts(counts).trend;
    size = isinf(size) ? size : tw_fit_count_size(counts, line.intercept, line.slope);
    tw_random random = *inputs->resample;
    for (size_t t = 0; t < counts->years && !isnan(line.slope); t++) {
        tw_count_table table;
        TW_TRY(tw_count_table_of(counts->cover[t] * exp(line.intercept + line.slope * (double)t), size,
                                 inputs->arena, &table, error));
        counts->counts[t] = tw_count_at(&table, tw_random_folded(&random));
    }
    return TW_OK;
}

tw_status tw_fit_frequency(const tw_build *build, tw_year_counts *counts, tw_frequency *frequency,
                           tw_error *error) {
    const bool trend = tw_get_flag(build->part, "trend");
    if (build->inputs->resample)
        TW_TRY(resample(build->inputs, trend, frequency->size, counts, error));
    const tw_count_fit fit = tw_fit_counts(counts);
    tw_put_count_fit(build->fit, counts, &fit);
    if (fit.length == 0)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "the frequency's years lie outside the record's period");
    if (trend && isnan(fit.trend.slope))
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "a trend needs three years, with events that are not all in the first or the last");
    frequency->rate = trend ? exp(fit.trend.intercept) : fit.rate;
    frequency->trend = trend ? fit.trend.slope : 0;
    frequency->base_year = counts->first_year;
    tw_put_number(build->state, "last_year", counts->first_year + (double)counts->years - 1);
    if (!isinf(frequency->size))
        frequency->size = fit.rate > 0 ? tw_fit_count_size(counts, log(frequency->rate), frequency->trend)
                                       : TW_LARGEST_SIZE;
    if (frequency->size == TW_LARGEST_SIZE)
        tw_warn(build->inputs->warnings, "not_overdispersed",
                "the yearly counts vary no more than a Poisson's, so that is in effect what is simulated");
    if (fit.dispersion_p > 0.999 && fit.degrees >= 4)
        tw_warn_always(
            build->inputs->warnings, "underdispersed",
            "the yearly counts are far steadier than the simulated ones, which overstates bad years; if the "
            "rows are totals of months or other fixed spans, give those of whole years instead");
    if (isinf(frequency->size) && !trend && fit.dispersion_p < 0.05)
        tw_warn(build->inputs->warnings, "overdispersed",
                "the yearly counts vary more than a Poisson's (p = %.2g), which understates bad years; "
                "try \"negative_binomial\"",
                fit.dispersion_p);
    return TW_OK;
}

static tw_status take_given(const cJSON *part, double rate, bool binomial, tw_frequency *frequency,
                            tw_error *error) {
    if (tw_has_table(part) || tw_get_flag(part, "trend") || tw_get(part, "years") || tw_get(part, "exclude"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'frequency.rate' is given, so there is nothing to fit: leave out the table, 'years', "
                       "'exclude' and \"trend\": true");
    if (tw_record_field(part))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'frequency.rate' is given, so '%s' belongs beside the table of losses",
                       tw_record_field(part));
    frequency->rate = rate;
    frequency->trend = cJSON_IsNumber(tw_get(part, "trend")) ? tw_get_number(part, "trend") : 0;
    frequency->base_year = tw_get_number(part, "base_year");
    frequency->size = binomial ? tw_get_number(part, "size") : INFINITY;
    if (isnan(frequency->size) || (frequency->trend != 0 && isnan(frequency->base_year)))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "field 'frequency.%s' is required with this 'rate'",
                       isnan(frequency->size) ? "size" : "base_year");
    return TW_OK;
}

static tw_status count_events(const tw_build *build, tw_year_counts *counts, tw_error *error) {
    const cJSON *part = build->part;
    const tw_record *record = build->model->record;
    const cJSON *specification = build->model->specification;
    const cJSON *losses = tw_get(specification, tw_get(specification, "events") ? "events" : "severity");
    bool own_table = tw_has_table(part);
    if (record && tw_same_table(losses, part) && !tw_get(part, "exclude"))
        TW_TRY(tw_holds_counts(build->inputs, part, "frequency", &own_table, error));
    if (!own_table && (!record || tw_get(part, "exclude")))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "the frequency needs a 'rate' or a table of events; with neither, and no 'exclude', "
                       "it counts the events of a severity that is fitted to dated losses");
    if (!own_table)
        return tw_count_events(build->inputs, part, record, counts, error);
    const tw_record_rules rules = {
        .part = part, .counted = true, .last_year = build->model->variant.last_year};
    tw_record own;
    TW_TRY(tw_counts_read(build->inputs, &rules, "frequency", &own, counts, error));
    if (record && own.rows > 0 && own.count != record->count)
        tw_warn(build->inputs->warnings, "events_differ",
                "the frequency counts %zu events, but their losses are fitted to %zu; without a table of its "
                "own it would count those",
                own.count, record->count);
    return TW_OK;
}

static tw_status estimate(const tw_build *build, bool binomial, tw_frequency *frequency, tw_error *error) {
    const cJSON *part = build->part;
    if (build->assembly->rate > 0 && tw_get(part, "rate"))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "the table's rates add up to %g a year, so leave out 'frequency.rate'; 'multiply' scales them",
            build->assembly->rate);
    if (build->assembly->rate > 0 || tw_get(part, "rate"))
        return take_given(part, fmax(build->assembly->rate, tw_get_number(part, "rate")), binomial, frequency,
                          error);
    if (tw_get(part, "size") || tw_get(part, "base_year") || cJSON_IsNumber(tw_get(part, "trend")))
        return TW_FAIL(error, TW_INVALID, "missing_field",
                       "field 'frequency.rate' is required with 'size', 'base_year' or a number for 'trend'");
    tw_year_counts counts;
    TW_TRY(count_events(build, &counts, error));
    frequency->size = binomial ? 1 : INFINITY;
    return tw_fit_frequency(build, &counts, frequency, error);
}

tw_status tw_settle_frequency(const tw_build *build, tw_frequency *frequency, tw_error *error) {
    static const char *const keys[] = {"rate", "trend", "base_year", "size"};
    double *fields[] = {&frequency->rate, &frequency->trend, &frequency->base_year, &frequency->size};
    for (size_t i = 0; i < TW_COUNT(keys); i++) {
        if (build->saved)
            *fields[i] = tw_get_number(build->saved, keys[i]);
        tw_put_number(build->state, keys[i], *fields[i]);
        tw_put_number(build->fit, keys[i], i == 2 && frequency->trend == 0 ? NAN : *fields[i]);
    }
    frequency->size = isnan(frequency->size) ? INFINITY : frequency->size;
    build->assembly->core.frequency = frequency;
    if (frequency->trend == 0)
        return TW_OK;
    const double last =
        fmax(tw_get_number(build->saved ? build->saved : build->state, "last_year"), frequency->base_year);
    return tw_add_trend_years(build, frequency->base_year, last, error);
}

static tw_status build_counts(const tw_build *build, tw_error *error) {
    tw_frequency *frequency = TW_NEW(build->inputs->arena, tw_frequency, 1);
    TW_CHECK_MEMORY(build->inputs->arena, error);
    if (!build->saved)
        TW_TRY(estimate(build, tw_text_is(build->part, "type", "negative_binomial"), frequency, error));
    return tw_settle_frequency(build, frequency, error);
}

static tw_status build_annual(const tw_build *build, tw_error *error) {
    const tw_record *record = build->model->record;
    if (!record || record->by_year)
        return TW_OK;
    tw_year_counts counts;
    TW_TRY(tw_count_events(build->inputs, build->part, record, &counts, error));
    const tw_count_fit fit = tw_fit_counts(&counts);
    if (fit.rate != 1 || fit.dispersion > 0)
        tw_warn_always(build->inputs->warnings, "one_event_a_year",
                       "the frequency \"annual\" makes one event a year, but the record has %.3g a year, so "
                       "these are not a year's figures; leave out 'frequency' to have it fitted",
                       fit.rate);
    return TW_OK;
}

tw_status tw_give_frequency(const tw_build *source, const char *text, tw_error *error) {
    cJSON *specification = (cJSON *)source->part; /* tw_model_fit may change it */
    if (tw_get(specification, "frequency"))
        return TW_OK;
    cJSON *frequency = NULL;
    TW_TRY(tw_json_load(text, &frequency, error));
    cJSON *scenarios = cJSON_DetachItemFromObjectCaseSensitive(specification, "scenarios");
    tw_put(specification, "frequency", frequency);
    if (scenarios) /* in the schema's order, on which the model's version depends */
        tw_put(specification, "scenarios", scenarios);
    return TW_OK;
}

tw_status tw_complete_frequency(const tw_build *source, const char *counted, tw_error *error) {
    const tw_record *record = source->model->record;
    if (tw_get(source->part, "frequency"))
        return TW_OK;
    TW_TRY(tw_give_frequency(source, record && !record->by_year ? counted : "{\"type\": \"annual\"}", error));
    if (record && !record->by_year)
        tw_warn(source->inputs->warnings, "frequency_assumed",
                "the model gives no 'frequency', so \"%s\" was fitted to the record's %zu events",
                tw_get_text(tw_get(source->part, "frequency"), "type"), record->count);
    return TW_OK;
}

const tw_part_type tw_annual_part = {.name = "annual", .build = build_annual};
const tw_part_type tw_poisson_part = {.name = "poisson", .build = build_counts};
const tw_part_type tw_negative_binomial_part = {.name = "negative_binomial", .build = build_counts};
