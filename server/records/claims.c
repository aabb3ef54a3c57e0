#include "server/records/claims.h"

#include <math.h>

#include "core/numeric/sort.h"
#include "server/formats/values.h"

/* The columns of the working matrix, whose rows are then sorted. Covariates follow, and last the row. */
enum {
    DAY,
    LAT,
    LON,
    LOG_LOSS,
    SITE,
    COVARIATES
};

static const tw_rule finite_number = {-1e100, 1e100, .required = true, .words = "a number"};

typedef struct {
    const tw_inputs *inputs;
    const cJSON *part;
    tw_places *places;
    tw_source source;
    tw_record *record;
    size_t columns[3], *covariates; /* lat, lon and loss */
    tw_names excluded;
    bool *excluded_seen;
    tw_listing dropped[3];
} reader;

static tw_status open_claims(reader *r, tw_claim_table *read, tw_error *error) {
    static const char *const roles[] = {"lat",   "lon",  "loss",   "date", "year",
                                        "event", "site", "region", NULL};
    const cJSON *part = r->part;
    tw_arena *arena = r->inputs->arena;
    TW_TRY(tw_source_open(r->inputs, part, "severity", roles, &r->source, error));
    for (size_t k = 0; k < TW_COUNT(r->columns); k++)
        TW_TRY(tw_source_require(&r->source, roles[k], &r->columns[k], error));
    r->covariates = TW_NEW(arena, size_t, (size_t)cJSON_GetArraySize(tw_get(part, "covariates")));
    r->excluded_seen = TW_NEW(arena, bool, (size_t)cJSON_GetArraySize(tw_get(part, "exclude")));
    TW_CHECK_MEMORY(arena, error);
    for (const cJSON *name = tw_first(tw_get(part, "covariates")); name; name = name->next) {
        TW_TRY(
            tw_source_require(&r->source, name->valuestring, &r->covariates[read->covariates.count], error));
        tw_names_add(&read->covariates, name->valuestring, arena);
    }
    for (const cJSON *day = tw_first(tw_get(part, "exclude")); day; day = day->next) {
        tw_date date;
        if (!tw_parse_date(day->valuestring, &date) || date.day == 0)
            return TW_FAIL(error, TW_INVALID, "invalid_field",
                           "'exclude' has '%.40s'; it takes days, such as \"1998-02-10\"", day->valuestring);
        tw_names_add(&r->excluded, tw_date_text(date, arena), arena);
    }
    TW_CHECK_MEMORY(arena, error);
    return tw_record_read_rows(&r->source, r->record, error);
}

static tw_status read_claim(reader *r, size_t row, const tw_matrix *table, tw_error *error) {
    tw_rule rules[] = {tw_latitude_rule, tw_longitude_rule};
    tw_entry *entry = &r->record->entries[row];
    const tw_date date = entry->date;
    if (date.month == 0 && tw_get_flag(r->part, "season"))
        return TW_BAD_CELL(&r->source, row, tw_date_column(&r->source), "invalid_cell",
                           "a season needs the month; set \"season\": false", error);
    for (size_t k = 0; k < TW_COUNT(rules); k++) {
        rules[k].required = true;
        TW_TRY(tw_source_number(&r->source, row, r->columns[k], &rules[k], &tw_column(table, LAT + k)[row],
                                error));
    }
    for (size_t k = COVARIATES; k + 1 < table->columns; k++)
        TW_TRY(tw_source_number(&r->source, row, r->covariates[k - COVARIATES], &finite_number,
                                &tw_column(table, k)[row], error));
    tw_column(table, DAY)[row] = 10000.0 * date.year + 100 * date.month + date.day;
    tw_column(table, LOG_LOSS)[row] = log(entry->loss);
    tw_column(table, table->columns - 1)[row] = (double)row;
    const size_t listed =
        r->excluded.count > 0 ? tw_names_find(&r->excluded, tw_date_text(date, r->source.arena)) : TW_ABSENT;
    if (listed != TW_ABSENT)
        r->excluded_seen[listed] = true;
    const bool reasons[] = {listed != TW_ABSENT, entry->loss == 0,
                            entry->loss > tw_get_number(r->part, "max_loss")};
    size_t reason = 0;
    while (reason < TW_COUNT(reasons) && !reasons[reason])
        reason++;
    entry->counts = reason == TW_COUNT(reasons);
    if (!entry->counts)
        tw_listing_add(&r->dropped[reason], "%zu", tw_source_row(&r->source, row));
    return TW_OK;
}

static tw_status report_exclusions(reader *r, cJSON *reply, tw_error *error) {
    static const char *const keys[] = {"dates", "zeros", "outliers"};
    static const char *const messages[] = {
        "these rows lie on excluded days, and were left out", "these rows have no loss, and were left out",
        "these rows exceed 'max_loss' and were left out, so the tail is lighter than the record's"};
    for (size_t k = 0; k < r->excluded.count; k++)
        if (!r->excluded_seen[k])
            return TW_FAIL(error, TW_INVALID, "unknown_event",
                           "'exclude' has %s, but %s has no claim on that day", r->excluded.items[k],
                           r->source.label);
    cJSON *counts = tw_put_object(reply, "excluded");
    for (size_t k = 0; k < TW_COUNT(keys); k++) {
        tw_put_count(counts, keys[k], r->dropped[k].count);
        tw_warn_listing(r->inputs->warnings, "claims_excluded", messages[k], &r->dropped[k]);
    }
    tw_source_warn_unused(&r->source, r->inputs->warnings);
    return TW_OK;
}

static tw_status sites_from_column(reader *r, size_t column, const tw_matrix *table, tw_error *error) {
    size_t *row_site = TW_NEW(r->source.arena, size_t, table->rows);
    TW_CHECK_MEMORY(r->source.arena, error);
    if (tw_get(r->part, "cells"))
        return TW_FAIL(error, TW_INVALID, "conflicting_fields",
                       "'cells' is for claims without a 'site' or 'region'; ignore that column with "
                       "\"columns\": {\"region\": null}");
    TW_TRY(tw_places_from_rows(r->places, &r->source, column, row_site, error));
    for (size_t row = 0; row < table->rows; row++)
        tw_column(table, SITE)[row] = r->record->entries[row].site = (uint32_t)row_site[row];
    return TW_OK;
}

static tw_entry *entry_at(const tw_record *record, const tw_matrix *table, size_t row) {
    return &record->entries[(size_t)tw_column(table, table->columns - 1)[row]];
}

/* A claim that is left out still counts in the backtest, towards the nearest cell. */
static void place_in_cells(const reader *r, const tw_position *all, const tw_cells *cells,
                           const size_t *sites) {
    for (tw_entry *entry = r->record->entries; entry < r->record->entries + r->record->entry_count; entry++) {
        size_t nearest = 0;
        for (size_t k = 1; entry->event == TW_ABSENT && k < cells->count; k++)
            if (tw_distance_km(all[entry->row], cells->centres[k]) <
                tw_distance_km(all[entry->row], cells->centres[nearest]))
                nearest = k;
        entry->site = (uint32_t)sites[nearest];
    }
}

static tw_status sites_from_cells(const reader *r, const tw_position *all, const tw_matrix *table,
                                  tw_error *error) {
    const cJSON *part = r->part;
    tw_places *places = r->places;
    tw_position *positions = TW_NEW(places->arena, tw_position, table->rows);
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t row = 0; row < table->rows; row++)
        positions[row] = all[entry_at(r->record, table, row)->row];
    tw_cells cells;
    TW_TRY(tw_k_means(positions, table->rows,
                      tw_get(part, "cells") ? (size_t)tw_get_number(part, "cells") : 12,
                      (uint64_t)tw_get_number(part, "seed"), places->arena, &cells, error));
    size_t *sites = TW_NEW(places->arena, size_t, cells.count);
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t k = 0; k < cells.count; k++) {
        TW_TRY(tw_places_site(places, tw_arena_format(places->arena, "cell-%zu", k + 1), &sites[k], error));
        places->sites[sites[k]].position = cells.centres[k];
    }
    place_in_cells(r, all, &cells, sites);
    for (size_t row = 0; row < table->rows; row++)
        entry_at(r->record, table, row)->site = (uint32_t)sites[cells.members[row]];
    return TW_OK;
}

static double month_of(const tw_entry *entry) {
    return 12 * entry->date.year + (entry->date.month > 0 ? entry->date.month : 6.5);
}

static void copy_claim(const tw_record *record, const tw_matrix *table, size_t row, tw_claims *claims,
                       size_t i) {
    claims->positions[i] = (tw_position){tw_column(table, LAT)[row], tw_column(table, LON)[row]};
    claims->months[i] = month_of(entry_at(record, table, row));
    claims->log_losses[i] = tw_column(table, LOG_LOSS)[row];
    claims->sites[i] = entry_at(record, table, row)->site;
    for (size_t k = 0; k < claims->covariates.columns; k++)
        tw_column(&claims->covariates, k)[i] = tw_column(table, COVARIATES + k)[row];
}

/* A bootstrap refit draws whole events. */
static tw_status gather_events(const tw_inputs *inputs, const tw_matrix *table, tw_claim_table *read,
                               tw_error *error) {
    const tw_record *record = &read->record;
    tw_keyed *order = TW_NEW(inputs->arena, tw_keyed, 2 * table->rows);
    size_t *firsts = TW_NEW(inputs->arena, size_t, record->count + 1);
    size_t *starts = TW_NEW(inputs->arena, size_t, record->count + 1);
    double *drawn = TW_NEW(inputs->arena, double, record->count);
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t row = 0; row < table->rows; row++)
        order[row] = (tw_keyed){(double)entry_at(record, table, row)->event, row};
    tw_sort_keyed(order, table->rows);
    for (size_t i = 0; i < table->rows; i++) {
        firsts[(size_t)order[i].key + 1] = i + 1;
        drawn[(size_t)order[i].key] = order[i].key;
    }
    TW_TRY(tw_resample_rows(inputs, &(tw_matrix){record->count, 1, drawn}, error));
    for (size_t day = 0; day < record->count; day++)
        starts[day + 1] = starts[day] + firsts[(size_t)drawn[day] + 1] - firsts[(size_t)drawn[day]];
    const size_t n = starts[record->count];
    read->claims = (tw_claims){.count = n,
                               .positions = TW_NEW(inputs->arena, tw_position, n),
                               .months = TW_NEW(inputs->arena, double, n),
                               .log_losses = TW_NEW(inputs->arena, double, n),
                               .covariates = tw_matrix_new(inputs->arena, n, read->covariates.count),
                               .sites = TW_NEW(inputs->arena, size_t, n),
                               .days = record->count,
                               .day_start = starts};
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t day = 0; day < record->count; day++)
        for (size_t i = starts[day]; i < starts[day + 1]; i++)
            copy_claim(record, table, order[firsts[(size_t)drawn[day]] + i - starts[day]].index,
                       &read->claims, i);
    read->months = (tw_interval){month_of(entry_at(record, table, 0)),
                                 month_of(entry_at(record, table, table->rows - 1))};
    return TW_OK;
}

/* Those of the record's events, in an order of their own. */
static tw_status sort_claims(const reader *r, tw_matrix *table, tw_position *all, tw_matrix *sorted,
                             tw_error *error) {
    for (size_t row = 0; row < table->rows; row++) {
        all[row] = (tw_position){tw_column(table, LAT)[row], tw_column(table, LON)[row]};
        if (r->record->entries[row].event == TW_ABSENT)
            tw_column(table, LOG_LOSS)[row] = NAN;
    }
    tw_keep_complete_rows(table);
    if (table->rows < 10)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "%s has %zu claims that are not excluded, and a regression needs ten", r->source.label,
                       table->rows);
    return tw_sorted_rows(table, r->source.arena, sorted, error);
}

tw_status tw_claims_read(const tw_inputs *inputs, const tw_record_rules *rules, tw_places *places,
                         tw_claim_table *read, cJSON *reply, tw_error *error) {
    reader r = {.inputs = inputs, .part = rules->part, .places = places, .record = &read->record};
    TW_TRY(open_claims(&r, read, error));
    TW_TRY(tw_record_reprice(inputs, rules, &r.source, r.record, error));
    tw_matrix table =
        tw_matrix_new(r.source.arena, r.source.table.rows, COVARIATES + read->covariates.count + 1);
    tw_position *all = TW_NEW(r.source.arena, tw_position, table.rows);
    TW_CHECK_MEMORY(r.source.arena, error);
    for (size_t row = 0; row < table.rows; row++)
        TW_TRY(read_claim(&r, row, &table, error));
    size_t column = tw_source_find(&r.source, "site");
    column = column == TW_ABSENT ? tw_source_find(&r.source, "region") : column;
    if (column != TW_ABSENT)
        TW_TRY(sites_from_column(&r, column, &table, error));
    TW_TRY(tw_record_settle(inputs, rules, &r.source, r.record, error));
    TW_TRY(report_exclusions(&r, reply, error));
    tw_matrix sorted;
    TW_TRY(sort_claims(&r, &table, all, &sorted, error));
    if (column == TW_ABSENT)
        TW_TRY(sites_from_cells(&r, all, &sorted, error));
    return gather_events(inputs, &sorted, read, error);
}
