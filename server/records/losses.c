#include "server/records/losses.h"

#include <math.h>

#include "core/dependence/unseen.h"
#include "server/formats/values.h"
#include "server/records/loss_tables.h"
#include "server/records/wide.h"

typedef struct {
    tw_names keys; /* "site year" */
    double *sums;
} insured;

static const char *key_of(size_t site, double year, tw_arena *arena) {
    return tw_arena_format(arena, "%zu %.0f", site, year);
}

static tw_status read_insured(const tw_inputs *inputs, const cJSON *part, tw_places *places, insured *table,
                              tw_error *error) {
    static const char *const roles[] = {"site", "year", "exposure", NULL};
    tw_source source;
    size_t columns[3];
    TW_TRY(tw_source_open(inputs, tw_get(part, "sums_insured"), "sums_insured", roles, &source, error));
    for (size_t i = 0; i < TW_COUNT(columns); i++)
        TW_TRY(tw_source_require(&source, roles[i], &columns[i], error));
    table->sums = TW_NEW(source.arena, double, source.table.rows);
    double *latest = TW_NEW(source.arena, double, places->names.count + source.table.rows);
    TW_CHECK_MEMORY(source.arena, error);
    for (size_t row = 0; row < source.table.rows; row++) {
        size_t site = 0;
        double year = 0;
        TW_TRY(tw_places_site_in(places, &source, row, columns[0], &site, error));
        TW_TRY(tw_source_number(&source, row, columns[1], &tw_year_rule, &year, error));
        TW_TRY(tw_source_number(&source, row, columns[2], &tw_amount_rule, &table->sums[row], error));
        if (tw_names_add(&table->keys, key_of(site, year, source.arena), source.arena) < row)
            return TW_BAD_CELL(&source, row, columns[1], "duplicate_row",
                               "an earlier row has the same site and year", error);
        if (!places->has_exposure && year > latest[site])
            places->sites[site].exposure = table->sums[row];
        latest[site] = fmax(latest[site], year);
    }
    tw_source_warn_unused(&source, inputs->warnings);
    TW_CHECK_MEMORY(source.arena, error);
    return TW_OK;
}

static double exposure_of(const tw_places *places, size_t site) {
    return isnan(places->sites[site].exposure) ? 1 : places->sites[site].exposure;
}

static double scale_of(const cJSON *part) {
    return tw_get(part, "scale") ? tw_get_number(part, "scale") : 1;
}

static tw_status find_ratios(const cJSON *part, const tw_places *places, const insured *table,
                             tw_record *record, tw_error *error) {
    for (tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        double divisor = exposure_of(places, entry->site);
        const int year = tw_year_of(&record->period, entry->date); /* its event may have begun in another */
        if (table->sums) {
            const size_t at = tw_names_find(&table->keys, key_of(entry->site, year, places->arena));
            divisor = at == TW_ABSENT ? 0 : table->sums[at];
        }
        TW_CHECK_MEMORY(places->arena, error);
        if (divisor == 0 && entry->event != TW_ABSENT)
            return TW_FAIL(error, TW_INVALID, "missing_exposure",
                           "%s, row %zu has a loss at site '%s' in %d, when nothing was insured there",
                           record->label, tw_record_row(record, entry->row), places->names.items[entry->site],
                           year);
        if (divisor == 0)
            continue;
        entry->ratio = entry->loss / (divisor * scale_of(part));
        entry->loss *= exposure_of(places, entry->site) / divisor;
    }
    return TW_OK;
}

static tw_status find_sites(tw_places *places, tw_source *source, tw_record *record, tw_error *error) {
    size_t column = tw_source_find(source, "site");
    column = column != TW_ABSENT ? column : tw_source_find(source, "region");
    size_t *row_site = TW_NEW(source->arena, size_t, record->rows);
    TW_CHECK_MEMORY(source->arena, error);
    if (column == TW_ABSENT && places->names.count > 1)
        return tw_source_require(source, "site", &column, error);
    if (column == TW_ABSENT)
        return places->names.count == 0 ? tw_places_site(places, TW_ONLY_SITE, &column, error) : TW_OK;
    TW_TRY(tw_places_from_rows(places, source, column, row_site, error));
    for (size_t row = 0; row < record->rows; row++)
        record->entries[row].site = (uint32_t)row_site[row];
    return TW_OK;
}

static tw_status read_long(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                           tw_places *places, tw_record *record, tw_error *error) {
    insured table = {0};
    if (tw_get(rules->part, "sums_insured") &&
        (tw_get(rules->part, "prices") || tw_get(rules->also, "prices")))
        return TW_FAIL(
            error, TW_INVALID, "conflicting_fields",
            "'sums_insured' bring each loss to today's values already, so 'prices' would do that twice");
    tw_warn_if_loss_table(source, true);
    TW_TRY(tw_record_read_rows(source, record, error));
    TW_TRY(find_sites(places, source, record, error));
    TW_TRY(tw_record_reprice(inputs, rules, source, record, error));
    TW_TRY(tw_record_settle(inputs, rules, source, record, error));
    if (tw_get(rules->part, "sums_insured"))
        TW_TRY(read_insured(inputs, rules->part, places, &table, error));
    tw_source_warn_unused(source, inputs->warnings);
    return find_ratios(rules->part, places, &table, record, error);
}

/* The rows of the observations, in their order: those of a wide table, or the first of each date in a long
 * one. Leaves *rows NULL unless all have dates. */
static tw_status date_rows(tw_source *source, size_t count, tw_entry **rows, tw_error *error) {
    const size_t date = tw_date_column(source);
    const bool wide = tw_source_find(source, "site") == TW_ABSENT;
    const size_t event = wide ? tw_source_find(source, "event") : TW_ABSENT;
    tw_entry *found = TW_NEW(source->arena, tw_entry, source->table.rows);
    tw_names dates = {0};
    tw_names names = {0};
    size_t kept = 0;
    for (size_t row = 0; date != TW_ABSENT && row < source->table.rows; row++) {
        const char *text = tw_cell_text(&source->table, row, date);
        const char *name = event == TW_ABSENT ? "" : tw_cell_text(&source->table, row, event);
        if (!wide && tw_names_add(&dates, text, source->arena) < kept)
            continue;
        TW_CHECK_MEMORY(source->arena, error);
        found[kept] = (tw_entry){.row = (uint32_t)row, .counts = true};
        found[kept].name =
            tw_is_missing(name)
                ? 0
                : (uint32_t)(source->table.rows + 1 + tw_names_add(&names, name, source->arena));
        if (!tw_parse_date(text, &found[kept++].date))
            return TW_OK;
    }
    *rows = kept == count ? found : NULL;
    return TW_OK;
}

/* Each row is an event of its own, since it holds all the sites; but rows dated by year may be years. */
static tw_status list_cells(const tw_record_rules *rules, const tw_series *series, const tw_entry *rows,
                            tw_places *places, tw_record *record, tw_error *error) {
    const tw_matrix *values = &series->values;
    size_t room = values->rows;
    for (size_t i = 0; i < values->rows * values->columns; i++)
        room += values->values[i] != 0;
    record->entries = TW_NEW(places->arena, tw_entry, room);
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t row = 0; row < values->rows; row++) {
        tw_entry entry = rows[row];
        const size_t before = record->entry_count;
        entry.name = entry.name == 0 && (entry.date.month > 0 || rules->counted) ? entry.row + 1 : entry.name;
        for (entry.site = 0; entry.site < values->columns; entry.site++) {
            entry.ratio = tw_column(values, entry.site)[row];
            entry.loss = entry.ratio * scale_of(rules->part) * exposure_of(places, entry.site);
            if (entry.ratio != 0 || (record->entry_count == before && entry.site + 1 == values->columns))
                record->entries[record->entry_count++] = entry;
        }
    }
    return TW_OK;
}

static tw_status read_wide(const tw_inputs *inputs, const tw_record_rules *rules, const tw_series *series,
                           const tw_entry *rows, tw_source *source, tw_places *places, tw_record *record,
                           tw_error *error) {
    *record =
        (tw_record){.label = source->label, .rows = series->values.rows, .row_numbers = source->row_numbers};
    TW_TRY(list_cells(rules, series, rows, places, record, error));
    TW_TRY(tw_record_reprice(inputs, rules, source, record, error));
    for (tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++) {
        const double unpriced = entry->ratio * scale_of(rules->part) * exposure_of(places, entry->site);
        entry->ratio *= unpriced != 0 ? entry->loss / unpriced : 1;
    }
    TW_TRY(tw_record_settle(inputs, rules, source, record, error));
    size_t quiet = 0;
    for (const tw_past_event *event = record->events; event < record->events + record->count; event++)
        quiet += event->total == 0;
    record->lists_quiet |= 50 * quiet > record->count && !tw_lacks_rows_of_zeros(&series->values);
    return TW_OK;
}

/* Every column of numbers is a site, which the header may belie. */
static void doubt_sites(const tw_source *source, const tw_series *series, bool always) {
    static const char *const words[] = {"paid",   "amount",  "claims", "count",     "policy",
                                        "number", "premium", "deaths", "fatalities"};
    tw_listing names = {0};
    bool belied = false;
    for (size_t site = 0; site < series->values.columns; site++) {
        tw_listing_add(&names, "'%s'", series->names[site]);
        for (size_t i = 0; i < TW_COUNT(words); i++)
            belied |= tw_has_word(series->names[site], words[i]);
    }
    if (names.count > 1 && (always || belied) && !tw_get(source->mapping, "loss"))
        (belied ? tw_warn_always : tw_warn)(
            source->warnings, "columns_as_sites",
            "%s has no column 'loss', so these were taken as sites, whose losses add up: %s. \"columns\": "
            "{\"loss\": ...} names the one that holds the losses, or with null says that they are sites",
            source->label, tw_listing_text(&names));
}

tw_status tw_losses_read(const tw_inputs *inputs, tw_record_rules rules, const char *path, tw_source *source,
                         tw_places *places, tw_record **record, tw_series *undated, tw_error *error) {
    *record = TW_NEW(source->arena, tw_record, 1);
    TW_CHECK_MEMORY(source->arena, error);
    rules.wide = tw_source_find(source, "loss") == TW_ABSENT;
    if (!rules.wide)
        return read_long(inputs, &rules, source, places, *record, error);
    if (tw_get(rules.part, "sums_insured"))
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "'sums_insured' need losses by 'date' and 'site', but %s has no column 'loss'",
                       source->label);
    const tw_series_wanted wanted = {.sites = places->closed_by ? &places->names : NULL,
                                     .warn_of_others = true};
    tw_entry *rows = NULL;
    TW_TRY(tw_observations_read(inputs, rules.part, path, wanted, undated, error));
    if (!wanted.sites && tw_source_peek(source, "site") == TW_ABSENT)
        doubt_sites(source, undated, tw_text_is(rules.part, "type", "record"));
    TW_TRY(tw_places_add_all(places, undated->names, undated->values.columns, "the observations", error));
    TW_TRY(date_rows(source, undated->values.rows, &rows, error));
    if (rows)
        return read_wide(inputs, &rules, undated, rows, source, places, *record, error);
    *record = NULL;
    if (tw_record_field(rules.part))
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "'%s' needs losses with a 'date' or 'year' in every row, which %s lacks",
                       tw_record_field(rules.part), source->label);
    return TW_OK;
}

tw_status tw_record_ratios(const tw_record *record, const tw_places *places, tw_series *ratios,
                           tw_error *error) {
    if (record->count * places->names.count > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_INVALID, "too_many_sites",
                       "%zu events at %zu sites are more than %d values; \"events\": {\"type\": \"record\"} "
                       "has no such limit",
                       record->count, places->names.count, TW_MOST_TABLE_CELLS);
    *ratios = (tw_series){.values = tw_matrix_new(places->arena, record->count, places->names.count),
                          .names = places->names.items};
    TW_CHECK_MEMORY(places->arena, error);
    for (const tw_entry *entry = record->entries; entry < record->entries + record->entry_count; entry++)
        if (entry->event != TW_ABSENT)
            tw_column(&ratios->values, entry->site)[entry->event] += entry->ratio;
    return TW_OK;
}
