#include "server/records/observations.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "server/formats/values.h"

typedef struct {
    const tw_inputs *inputs;
    tw_source source;
    tw_series_wanted wanted;
    size_t label_column; /* TW_ABSENT if there is none */
    size_t *label_row;   /* for each row of the series, a row of the table with its label */
    tw_series *series;
} reader;

static tw_status allocate(reader *r, size_t rows, const tw_names *sites, tw_error *error) {
    tw_arena *arena = r->inputs->arena;
    TW_CHECK_MEMORY(arena, error);
    if (sites->count == 0)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "%s has no series: it needs a column for each site, or 'date', 'site' and 'value'",
                       r->source.label);
    if (sites->count > TW_MOST_SERIES || rows * sites->count > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_INVALID, "too_many_sites",
                       "%s has %zu series of %zu rows; the limits are %d series and %d values",
                       r->source.label, sites->count, rows, TW_MOST_SERIES, TW_MOST_TABLE_CELLS);
    *r->series = (tw_series){.values = tw_matrix_new(arena, rows, sites->count), .names = sites->items};
    r->label_row = TW_NEW(arena, size_t, rows);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static tw_status absent_site(const reader *r, const char *site, const tw_names *present, tw_error *error) {
    return TW_FAIL(error, TW_INVALID, "unknown_site", "%s has no observations of site '%s'; %s",
                   r->source.label, site, tw_suggest(present->items, present->count, site, r->inputs->arena));
}

static bool counts_up(const tw_table *table) {
    double previous = -INFINITY;
    for (size_t row = 0; row < table->rows; row++) {
        double value = 0;
        if (!tw_parse_number(tw_cell_text(table, row, 0), &value) || value != trunc(value) ||
            value <= previous)
            return false;
        previous = value;
    }
    return true;
}

static bool has_numbers(const tw_table *table, size_t column) {
    size_t numbers = 0;
    size_t others = 0;
    for (size_t row = 0; row < table->rows; row++) {
        double value = 0;
        const bool is_number = tw_parse_number(tw_cell_text(table, row, column), &value);
        numbers += is_number;
        others += !is_number && !tw_is_missing(tw_cell_text(table, row, column));
    }
    return numbers >= others;
}

/* Marks the label columns as used. The one most like a date gives the rows their dates. */
static void find_labels(reader *r) {
    static const char *const labels[] = {"date", "datetime", "timestamp", "time",   "day",     "month",
                                         "year", "season",   "period",    "t",      "event",   "label",
                                         "id",   "index",    "row",       "sample", "column 1"};
    tw_source *source = &r->source;
    r->label_column = TW_ABSENT;
    for (size_t i = 0; i < TW_COUNT(labels); i++) {
        if (r->wanted.sites && tw_names_find_any_case(r->wanted.sites, labels[i]) != TW_ABSENT)
            continue;
        const size_t column = tw_source_find(source, labels[i]);
        r->label_column = r->label_column == TW_ABSENT ? column : r->label_column;
    }
    const char *first = source->table.names[0];
    if (source->used[0] || (r->wanted.sites && tw_names_find_any_case(r->wanted.sites, first) != TW_ABSENT))
        return;
    const bool numeric = has_numbers(&source->table, 0);
    if (numeric && !r->wanted.sites) {
        if (r->label_column != TW_ABSENT || cJSON_IsNull(tw_get(source->mapping, "date")) ||
            source->table.columns < 3 || !counts_up(&source->table))
            return;
        tw_warn(r->inputs->warnings, "label_assumed",
                "the first column of %s, '%s', counts upwards, and was taken as a label; if it is a "
                "site, add \"columns\": {\"date\": null}",
                source->label, first);
    }
    source->used[0] = !numeric || !r->wanted.sites || counts_up(&source->table);
    r->label_column = r->label_column == TW_ABSENT && source->used[0] ? 0 : r->label_column;
}

static tw_status read_wide(reader *r, tw_error *error) {
    tw_source *source = &r->source;
    find_labels(r);
    tw_names all = {0};
    for (size_t column = 0; !r->wanted.sites && column < source->table.columns; column++)
        if (!source->used[column])
            tw_names_add(&all, source->table.names[column], r->inputs->arena);
    const tw_names *sites = r->wanted.sites ? r->wanted.sites : &all;
    TW_TRY(allocate(r, source->table.rows, sites, error));
    for (size_t i = 0; i < sites->count; i++) {
        const size_t column = tw_names_find_any_case(&source->headers, sites->items[i]);
        if (column == TW_ABSENT)
            return absent_site(r, sites->items[i], &source->headers, error);
        source->used[column] = true;
        for (size_t row = 0; row < source->table.rows; row++)
            TW_TRY(tw_source_number(source, row, column, &tw_any_number,
                                    &tw_column(&r->series->values, i)[row], error));
    }
    for (size_t row = 0; row < source->table.rows; row++)
        r->label_row[row] = row;
    return TW_OK;
}

static int by_name(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Sites are sorted by name, so that the order of the rows changes nothing. */
static tw_status list_long(const reader *r, size_t site_column, tw_names *dates, tw_names *sites,
                           tw_error *error) {
    tw_arena *arena = r->inputs->arena;
    tw_names seen = {0};
    for (size_t row = 0; row < r->source.table.rows; row++) {
        const char *date = NULL;
        const char *site = NULL;
        TW_TRY(tw_source_name(&r->source, row, r->label_column, &date, error));
        TW_TRY(tw_source_name(&r->source, row, site_column, &site, error));
        tw_names_add(dates, date, arena);
        tw_names_add(&seen, site, arena);
        TW_CHECK_MEMORY(arena, error);
    }
    if (seen.count > 0)
        qsort(seen.items, seen.count, sizeof *seen.items, by_name);
    for (size_t i = 0; i < seen.count; i++)
        tw_names_add(sites, seen.items[i], arena);
    return TW_OK;
}

static tw_status read_long(reader *r, size_t site_column, tw_error *error) {
    tw_source *source = &r->source;
    size_t value_column = 0;
    tw_names dates = {0};
    tw_names present = {0};
    TW_TRY(tw_source_require(source, "date", &r->label_column, error));
    TW_TRY(tw_source_require(source, "value", &value_column, error));
    TW_TRY(list_long(r, site_column, &dates, &present, error));
    const tw_names *sites = r->wanted.sites ? r->wanted.sites : &present;
    TW_TRY(allocate(r, dates.count, sites, error));
    for (size_t i = 0; i < sites->count; i++)
        if (tw_names_find(&present, sites->items[i]) == TW_ABSENT)
            return absent_site(r, sites->items[i], &present, error);
    tw_listing others = {0};
    for (size_t i = 0; r->wanted.warn_of_others && i < present.count; i++)
        if (tw_names_find(sites, present.items[i]) == TW_ABSENT)
            tw_listing_add(&others, "'%s'", present.items[i]);
    tw_warn_listing(r->inputs->warnings, "unused_sites",
                    "these sites have observations but are not in the model", &others);
    double *values = r->series->values.values;
    for (size_t i = 0; i < dates.count * sites->count; i++)
        values[i] = INFINITY; /* no cell can be, so this marks those that no row has set */
    for (size_t row = 0; row < source->table.rows; row++) {
        const size_t date = tw_names_find(&dates, tw_cell_text(&source->table, row, r->label_column));
        const size_t site = tw_names_find(sites, tw_cell_text(&source->table, row, site_column));
        r->label_row[date] = row;
        if (site == TW_ABSENT)
            continue;
        if (!isinf(values[site * dates.count + date]))
            return TW_BAD_CELL(source, row, site_column, "duplicate_row",
                               "an earlier row has the same site and date", error);
        TW_TRY(tw_source_number(source, row, value_column, &tw_any_number, &values[site * dates.count + date],
                                error));
    }
    for (size_t i = 0; i < dates.count * sites->count; i++)
        values[i] = isinf(values[i]) ? NAN : values[i];
    return TW_OK;
}

static void warn_of_repeats(const reader *r) {
    tw_names seen = {0};
    tw_listing repeated = {0};
    for (size_t row = 0; row < r->series->values.rows; row++) {
        const char *label = tw_cell_text(&r->source.table, r->label_row[row], r->label_column);
        const size_t before = seen.count;
        if (strchr(label, '-') && tw_names_add(&seen, label, r->inputs->arena) < before)
            tw_listing_add(&repeated, "%s", label);
    }
    tw_warn_listing(r->inputs->warnings, "repeated_dates",
                    "these dates stand in more than one row, and each row counts", &repeated);
}

static tw_status order_by_date(const reader *r, tw_error *error) {
    tw_arena *arena = r->inputs->arena;
    tw_series *series = r->series;
    const size_t rows = series->values.rows;
    if (r->label_column == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "missing_column", "%s needs a column 'date' for this",
                       r->source.label);
    tw_date *dates = TW_NEW(arena, tw_date, rows);
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * rows);
    double *copy = TW_NEW(arena, double, rows);
    series->dates = TW_NEW(arena, tw_date, rows);
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < rows; row++) {
        TW_TRY(tw_source_date(&r->source, r->label_row[row], r->label_column, r->wanted.date_parts,
                              &dates[row], error));
        order[row] = (tw_keyed){10000.0 * dates[row].year + 100 * dates[row].month + dates[row].day, row};
    }
    tw_sort_keyed(order, rows);
    for (size_t row = 0; row < rows; row++)
        series->dates[row] = dates[order[row].index];
    for (size_t column = 0; column < series->values.columns; column++) {
        memcpy(copy, tw_column(&series->values, column), rows * sizeof *copy);
        for (size_t row = 0; row < rows; row++)
            tw_column(&series->values, column)[row] = copy[order[row].index];
    }
    return TW_OK;
}

tw_status tw_observations_read(const tw_inputs *inputs, const cJSON *part, const char *path,
                               tw_series_wanted wanted, tw_series *series, tw_error *error) {
    static const char *const roles[] = {"date", "site", "value", NULL};
    const bool by_month = tw_text_is(part, "block_maxima", "month");
    const bool by_year = tw_text_is(part, "block_maxima", "year");
    const bool deseasonalise = tw_get_flag(part, "deseasonalise");
    if (by_year && deseasonalise)
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "yearly maxima have no seasons; drop 'deseasonalise', or set 'block_maxima' to \"month\"");
    if (wanted.date_parts < 2 && (by_month || by_year || deseasonalise))
        wanted.date_parts = by_year ? 1 : 2;
    reader r = {.inputs = inputs, .wanted = wanted, .series = series};
    TW_TRY(tw_source_open(inputs, part, path, roles, &r.source, error));
    const size_t site_column = tw_source_find(&r.source, "site");
    TW_TRY(site_column == TW_ABSENT ? read_wide(&r, error) : read_long(&r, site_column, error));
    if (wanted.warn_of_others || !wanted.sites)
        tw_source_warn_unused(&r.source, inputs->warnings);
    if (r.label_column != TW_ABSENT && !wanted.dates_repeat)
        warn_of_repeats(&r);
    if (wanted.date_parts > 0)
        TW_TRY(order_by_date(&r, error));
    if (by_month || by_year)
        TW_TRY(tw_block_maxima(series, by_month, inputs->arena, inputs->warnings, error));
    return deseasonalise ? tw_deseasonalise(series, error) : TW_OK;
}
