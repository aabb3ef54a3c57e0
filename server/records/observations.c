#include "server/records/observations.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/numeric/sort.h"
#include "server/formats/values.h"
#include "server/records/date_labels.h"
#include "server/records/loss_tables.h"
#include "server/records/wide.h"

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

/* The wanted sites that the table has. */
static tw_status find_wanted(const reader *r, const tw_names *present, bool any_case, tw_names *sites,
                             tw_error *error) {
    const tw_names *wanted = r->wanted.sites;
    const char *absent = NULL;
    for (size_t i = 0; i < wanted->count; i++) {
        if ((any_case ? tw_names_find_any_case : tw_names_find)(present, wanted->items[i]) != TW_ABSENT)
            tw_names_add(sites, wanted->items[i], r->inputs->arena);
        else if (!absent)
            absent = wanted->items[i];
    }
    TW_CHECK_MEMORY(r->inputs->arena, error);
    if (!absent || (r->wanted.warn_of_others && sites->count > 0))
        return TW_OK;
    return TW_FAIL(error, TW_INVALID, "unknown_site", "%s has no observations of site '%s'; %s",
                   r->source.label, absent,
                   tw_suggest(present->items, present->count, absent, r->inputs->arena));
}

static tw_status read_wide(reader *r, tw_error *error) {
    tw_source *source = &r->source;
    tw_names sites = {0};
    tw_warn_if_loss_table(source, false);
    r->label_column = tw_find_labels(source, r->wanted.sites);
    TW_TRY(r->wanted.sites ? find_wanted(r, &source->headers, true, &sites, error)
                           : tw_list_series(source, r->wanted.warn_of_others, &sites, error));
    TW_TRY(allocate(r, source->table.rows, &sites, error));
    for (size_t i = 0; i < sites.count; i++) {
        const size_t column = tw_names_find_any_case(&source->headers, sites.items[i]);
        tw_source_use_as_series(source, column);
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
        if (!r->wanted.own_dates || !r->wanted.sites || tw_names_find(r->wanted.sites, site) != TW_ABSENT)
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

static tw_status find_long_columns(reader *r, size_t *value_column, tw_error *error) {
    tw_source *source = &r->source;
    const bool yearly =
        tw_source_peek(source, "date") == TW_ABSENT && tw_source_peek(source, "year") != TW_ABSENT;
    TW_TRY(tw_source_require(source, yearly ? "year" : "date", &r->label_column, error));
    if (tw_source_require(source, "value", value_column, error) != TW_OK)
        return tw_error_context(error, "a table with a 'site' column is read as long, unless \"columns\": "
                                       "{\"site\": null} says that it is wide");
    return TW_OK;
}

static tw_status read_long(reader *r, size_t site_column, tw_error *error) {
    tw_source *source = &r->source;
    size_t value_column = 0;
    tw_names dates = {0};
    tw_names present = {0};
    tw_names found = {0};
    TW_TRY(find_long_columns(r, &value_column, error));
    TW_TRY(list_long(r, site_column, &dates, &present, error));
    if (r->wanted.sites)
        TW_TRY(find_wanted(r, &present, false, &found, error));
    const tw_names *sites = r->wanted.sites ? &found : &present;
    TW_TRY(allocate(r, dates.count, sites, error));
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
        if (date != TW_ABSENT)
            r->label_row[date] = row;
        if (site == TW_ABSENT)
            continue;
        if (!isinf(values[site * dates.count + date]))
            return TW_BAD_CELL(source, row, site_column, "duplicate_row",
                               "an earlier row has the same site and date; if the table holds several "
                               "quantities, choose one with 'where'",
                               error);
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

/* Two gauges seldom peak on the same day, so their rows pair only by block. */
static void warn_of_unpaired(const reader *r) {
    const tw_matrix *values = &r->series->values;
    size_t alone = 0;
    for (size_t row = 0; values->columns > 1 && row < values->rows; row++) {
        size_t present = 0;
        for (size_t column = 0; column < values->columns && present < 2; column++)
            present += !isnan(tw_column(values, column)[row]);
        alone += present == 1;
    }
    if (4 * alone > 3 * values->rows)
        tw_warn(r->inputs->warnings, "dates_unpaired",
                "%zu of the %zu dates in %s have a value at one site alone; if the values are annual peaks, "
                "\"block_maxima\": \"year\" pairs them",
                alone, values->rows, r->source.label);
}

tw_status tw_observations_read(const tw_inputs *inputs, const cJSON *part, const char *path,
                               tw_series_wanted wanted, tw_series *series, tw_error *error) {
    static const char *const roles[] = {"date", "year", "site", "value", NULL};
    static const char *const loss_roles[] = {"date", "year", "site", "value", "loss", "event", "name", NULL};
    const bool by_month = tw_text_is(part, "block_maxima", "month");
    const bool by_year = tw_text_is(part, "block_maxima", "year");
    const bool deseasonalise = tw_get_flag(part, "deseasonalise");
    if (by_year && deseasonalise)
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "yearly maxima have no seasons; drop 'deseasonalise', or set 'block_maxima' to \"month\"");
    const bool may_be_losses =
        wanted.warn_of_others && strcmp(path, "dependence") != 0; /* a record has years too */
    if (tw_get(part, "year_starts") && !by_year && !may_be_losses)
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "with observations, 'year_starts' needs \"block_maxima\": \"year\"");
    const tw_block_rule blocks = {by_month, (int)fmax(tw_get_number(part, "year_starts"), 1)};
    if (wanted.date_parts < 2 && (by_month || by_year || deseasonalise))
        wanted.date_parts = by_year ? 1 : 2;
    reader r = {.inputs = inputs, .wanted = wanted, .series = series};
    TW_TRY(tw_source_open(inputs, part, path, may_be_losses ? loss_roles : roles, &r.source, error));
    const size_t site_column = tw_source_find(&r.source, "site");
    TW_TRY(site_column == TW_ABSENT ? read_wide(&r, error) : read_long(&r, site_column, error));
    if (wanted.warn_of_others || !wanted.sites)
        tw_source_warn_unused(&r.source, inputs->warnings);
    if (r.label_column != TW_ABSENT && !wanted.dates_repeat)
        warn_of_repeats(&r);
    if (site_column != TW_ABSENT && !by_month && !by_year && wanted.date_parts < 3)
        warn_of_unpaired(&r);
    if (wanted.date_parts > 0 || (wanted.dates_if_any && tw_find_date_labels(&r.source, &r.label_column)))
        TW_TRY(order_by_date(&r, error));
    if (series->dates && wanted.dates_if_any && site_column == TW_ABSENT)
        tw_warn_of_stacking(&r.source, r.label_column);
    if (by_month || by_year)
        TW_TRY(tw_block_maxima(series, blocks, inputs->arena, inputs->warnings, error));
    return deseasonalise ? tw_deseasonalise(series, error) : TW_OK;
}
