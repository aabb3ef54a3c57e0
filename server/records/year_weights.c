#include "server/records/year_weights.h"

#include <math.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "server/formats/values.h"
#include "server/records/conditions.h"
#include "server/records/loss_tables.h"

/* Oasis writes a weight with six decimals. */
static const double rounding = 5.01e-7;

typedef struct {
    tw_source *source;
    uint32_t *row_period;
    size_t span;     /* of the places that the listed periods take */
    size_t listed;   /* the periods with a row */
    double highest;  /* of their numbers */
    double *weights; /* for each place; NaN where there is no row. NULL without weights */
    double sum;
    bool equal;
    const cJSON *chosen; /* the condition of `where` on the years, or NULL */
} tally;

tw_status tw_read_label(const tw_source *source, size_t row, size_t column, int32_t *label, tw_error *error) {
    double value = 0;
    if (!tw_parse_number(tw_cell_text(&source->table, row, column), &value) || value != trunc(value) ||
        fabs(value) >= 1e9)
        return TW_BAD_CELL(source, row, column, "invalid_cell",
                           "it must be a whole number of up to nine digits", error);
    *label = (int32_t)value;
    return TW_OK;
}

/* Numbers that lie too far apart to be places take their ranks. */
static tw_status rank_labels(tally *t, tw_error *error) {
    const size_t rows = t->source->table.rows;
    tw_arena arena = {0};
    tw_keyed *order = TW_NEW(&arena, tw_keyed, 2 * rows);
    TW_CHECK_MEMORY(&arena, error);
    for (size_t row = 0; row < rows; row++)
        order[row] = (tw_keyed){t->row_period[row], row};
    tw_sort_keyed(order, rows);
    t->listed = 0;
    for (size_t i = 0; i < rows; i++) {
        t->listed += i == 0 || order[i].key != order[i - 1].key;
        t->row_period[order[i].index] = (uint32_t)t->listed - 1;
    }
    tw_arena_free(&arena);
    return TW_OK;
}

static tw_status read_labels(tally *t, int32_t *lowest, tw_error *error) {
    const size_t rows = t->source->table.rows;
    int32_t *labels = (int32_t *)t->row_period;
    int32_t highest = INT32_MIN;
    size_t column = 0;
    TW_TRY(tw_source_require(t->source, "year", &column, error));
    *lowest = INT32_MAX;
    for (size_t row = 0; row < rows; row++) {
        TW_TRY(tw_read_label(t->source, row, column, &labels[row], error));
        *lowest = labels[row] < *lowest ? labels[row] : *lowest;
        highest = labels[row] > highest ? labels[row] : highest;
    }
    for (size_t row = 0; row < rows; row++)
        t->row_period[row] = (uint32_t)(labels[row] - *lowest);
    t->highest = highest;
    t->span = (size_t)(highest - *lowest) + 1;
    if (t->span > TW_MOST_GIVEN_YEARS)
        return rank_labels(t, error);
    bool *seen = TW_NEW(t->source->arena, bool, t->span);
    TW_CHECK_MEMORY(t->source->arena, error);
    for (size_t row = 0; row < rows; row++) {
        t->listed += !seen[t->row_period[row]];
        seen[t->row_period[row]] = true;
    }
    return TW_OK;
}

static tw_status read_weights(tally *t, size_t column, tw_error *error) {
    static const tw_rule rule = {0, 1e100, .required = true, .words = "a weight from 0 up"};
    const tw_source *source = t->source;
    const size_t places = t->span > TW_MOST_GIVEN_YEARS ? t->listed : t->span;
    t->weights = TW_NEW(source->arena, double, places);
    TW_CHECK_MEMORY(source->arena, error);
    for (size_t i = 0; i < places; i++)
        t->weights[i] = NAN;
    for (size_t row = 0; row < source->table.rows; row++) {
        double weight = 0;
        TW_TRY(tw_source_number(source, row, column, &rule, &weight, error));
        double *own = &t->weights[t->row_period[row]];
        if (!isnan(*own) && *own != weight)
            return TW_BAD_CELL(source, row, column, "conflicting_weights",
                               "an earlier row gives the same year another weight", error);
        t->sum += isnan(*own) ? weight : 0;
        *own = weight;
        t->equal &= weight == t->weights[t->row_period[0]];
    }
    return TW_OK;
}

/* Only weights can tell the number: equal ones by their size, and others by adding up to 1. */
static tw_status count_periods(const tally *t, const cJSON *part, size_t *periods, tw_error *error) {
    const double weight = t->weights ? t->weights[t->row_period[0]] : NAN;
    double count = tw_get_number(part, "years");
    if (isnan(count) && t->equal && weight < 1 && fabs(round(1 / weight) * weight - 1) < 1e-12)
        count = round(1 / weight);
    if (isnan(count) && !t->equal && fabs(t->sum - 1) < 1e-6)
        count = (double)t->listed;
    if (isnan(count))
        return TW_FAIL(
            error, TW_INVALID, "missing_field",
            "field 'events.years' is required: %s has rows for %zu years, but %s how many there are "
            "with those that have no loss",
            t->source->label, t->listed, t->weights ? "its weights do not say" : "cannot say");
    if (count > TW_MOST_GIVEN_YEARS)
        return TW_FAIL(error, TW_INVALID, "too_many_years", "%s has %.0f years; the limit is %d",
                       t->source->label, count, TW_MOST_GIVEN_YEARS);
    if ((double)t->span > count && (double)t->listed != count)
        return TW_FAIL(error, TW_INVALID, "too_many_years",
                       "%s has rows for %zu years, whose numbers span %zu, but %s %.0f", t->source->label,
                       t->listed, t->span,
                       tw_get(part, "years") ? "'events.years' is" : "by its weights there are", count);
    if (t->equal && (double)t->listed != count && weight != 1 && fabs(weight - 1 / count) > rounding &&
        fabs(weight * count - 1) > 1e-3)
        return TW_FAIL(error, TW_INVALID, "conflicting_weights",
                       "'events.years' is %.0f, but each year of %s has the weight %g, which makes %.0f",
                       count, t->source->label, weight, 1 / weight);
    if (!tw_get(part, "years") && t->equal && rounding > 0.01 * weight && t->highest < 0.99 * count)
        tw_warn_always(
            t->source->warnings, "years_from_weight",
            "the weight %g makes %.0f years, but it may be rounded, and no row is after year %.0f; "
            "confirm their number with 'years'",
            weight, count, t->highest);
    *periods = (size_t)count;
    return TW_OK;
}

/* The weights are those of the whole table, so they can tell neither how many were chosen, nor what is left
 * for the quiet ones among them. */
static tw_status count_chosen_periods(const tally *t, const cJSON *part, size_t *periods, tw_error *error) {
    const char *label = t->source->label;
    const double count = tw_get_number(part, "years");
    const double most = cJSON_IsObject(t->chosen)
                            ? tw_get_number(t->chosen, "max") - fmax(tw_get_number(t->chosen, "min"), 0) + 1
                            : fmax(cJSON_GetArraySize(t->chosen), 1);
    if (isnan(count))
        return TW_FAIL(
            error, TW_INVALID, "missing_field",
            "field 'events.years' is required: 'where' chooses years of %s, so say how many it chooses, "
            "with those that have no loss",
            label);
    if (count > most || count < (double)t->listed)
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "'events.years' is %.0f, but must be the number that 'where' chooses of %s, of which %zu have "
            "a row",
            count, label, t->listed);
    if (t->weights && !t->equal && count > (double)t->listed)
        return TW_FAIL(error, TW_INVALID, "conflicting_weights",
                       "'where' chooses years of %s, but those without a row have no known weight", label);
    tw_warn_always(t->source->warnings, "years_chosen",
                   "the figures are those of the %.0f years that 'where' chooses of %s", count, label);
    *periods = (size_t)count;
    return TW_OK;
}

static const cJSON *condition_on_years(const tw_source *source, const cJSON *part) {
    const cJSON *condition = tw_condition_on(source, part, tw_source_peek(source, "year"));
    return condition
               ? condition
               : tw_condition_on(source, part,
                                 tw_column_spelling(&source->table, (const char *const[]){"year", NULL}));
}

/* The years without a row share what the others leave. */
static tw_status spread_weights(const tally *t, size_t shift, tw_arena *arena, tw_given_years *years,
                                tw_error *error) {
    const size_t quiet = years->periods - t->listed;
    if (t->sum == 0 || (quiet > 0 && t->sum > 1 + fmin(rounding * (double)t->listed, 0.01)))
        return TW_FAIL(error, TW_INVALID, "conflicting_weights",
                       "the weights of %s add up to %g; unless every year has a row, they must be the years' "
                       "probabilities",
                       t->source->label, t->sum);
    const double whole = quiet > 0 ? fmax(t->sum, 1) : t->sum;
    if (fabs(whole - 1) > 1e-6)
        tw_warn(t->source->warnings, "weights_scaled",
                "the weights of %s add up to %g, and were divided by that", t->source->label, whole);
    double *chance_to = TW_NEW(arena, double, years->periods);
    TW_CHECK_MEMORY(arena, error);
    const size_t places = t->span > years->periods ? t->listed : t->span;
    double sum = 0;
    for (size_t period = 0; period < years->periods; period++) {
        const double weight = period >= shift && period - shift < places ? t->weights[period - shift] : NAN;
        sum += isnan(weight) ? (whole - t->sum) / (double)quiet : weight;
        chance_to[period] = sum / whole;
    }
    years->chance_to = chance_to;
    return TW_OK;
}

static tw_status tally_periods(tally *t, tw_error *error) {
    const tw_table *table = &t->source->table;
    const size_t column = tw_source_find(t->source, "weight");
    size_t blank = 0; /* Oasis writes nan where a model has no weights */
    while (column != TW_ABSENT && blank < table->rows && tw_is_missing(tw_cell_text(table, blank, column)))
        blank++;
    t->equal = column != TW_ABSENT && blank < table->rows;
    t->sum = 0;
    return t->equal ? read_weights(t, column, error) : TW_OK;
}

tw_status tw_read_periods(tw_source *source, const cJSON *part, tw_arena *arena, uint32_t *row_period,
                          tw_given_years *years, tw_error *error) {
    tally t = {.source = source, .row_period = row_period, .chosen = condition_on_years(source, part)};
    int32_t lowest = 0;
    TW_TRY(read_labels(&t, &lowest, error));
    TW_TRY(tally_periods(&t, error));
    TW_TRY((t.chosen ? count_chosen_periods : count_periods)(&t, part, &years->periods, error));
    if (t.span > years->periods && t.span <= TW_MOST_GIVEN_YEARS) {
        TW_TRY(rank_labels(&t, error));
        TW_TRY(tally_periods(&t, error));
    }
    /* Periods that are numbered from 1 keep their numbers. */
    const size_t shift = lowest >= 1 && t.highest <= (double)years->periods ? (size_t)lowest - 1 : 0;
    for (size_t row = 0; row < source->table.rows; row++)
        row_period[row] += (uint32_t)shift;
    return t.weights && !t.equal ? spread_weights(&t, shift, arena, years, error) : TW_OK;
}
