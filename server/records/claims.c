#include "server/records/claims.h"

#include "server/formats/values.h"

/* The columns of the working matrix, whose rows are then sorted. Covariates follow. */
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

static const char *text_of(tw_date date, tw_arena *arena) {
    return tw_arena_format(arena, "%04d-%02d-%02d", date.year, date.month, date.day);
}

static tw_status open_claims(reader *r, tw_claim_table *read, tw_error *error) {
    static const char *const roles[] = {"lat", "lon", "loss", "date", "site", "region", NULL};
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
        tw_names_add(&r->excluded, text_of(date, arena), arena);
    }
    TW_CHECK_MEMORY(arena, error);
    return tw_record_read_rows(r->inputs, part, &r->source, r->record, error);
}

/* An excluded claim loses its loss in the record, and its log loss is NaN. */
static tw_status read_claim(reader *r, size_t row, const tw_matrix *table, tw_error *error) {
    tw_rule rules[] = {tw_latitude_rule, tw_longitude_rule};
    const tw_date date = r->record->row_date[row];
    for (size_t k = 0; k < TW_COUNT(rules); k++) {
        rules[k].required = true;
        TW_TRY(tw_source_number(&r->source, row, r->columns[k], &rules[k], &tw_column(table, LAT + k)[row],
                                error));
    }
    for (size_t k = COVARIATES; k < table->columns; k++)
        TW_TRY(tw_source_number(&r->source, row, r->covariates[k - COVARIATES], &finite_number,
                                &tw_column(table, k)[row], error));
    double *loss = &tw_column(table, LOG_LOSS)[row];
    *loss = r->record->row_loss[row];
    const size_t listed =
        r->excluded.count > 0 ? tw_names_find(&r->excluded, text_of(date, r->source.arena)) : TW_ABSENT;
    if (listed != TW_ABSENT)
        r->excluded_seen[listed] = true;
    const bool reasons[] = {listed != TW_ABSENT, *loss == 0, *loss > tw_get_number(r->part, "max_loss")};
    *loss = log(*loss);
    for (size_t k = 0; k < TW_COUNT(reasons) && !isnan(*loss); k++) {
        if (reasons[k]) {
            tw_listing_add(&r->dropped[k], "%zu", row + 1);
            *loss = NAN;
            r->record->row_loss[row] = 0;
        }
    }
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
        tw_column(table, SITE)[row] = (double)row_site[row];
    return TW_OK;
}

static tw_status sites_from_cells(const cJSON *part, tw_places *places, const tw_matrix *table,
                                  tw_error *error) {
    tw_position *positions = TW_NEW(places->arena, tw_position, table->rows);
    TW_CHECK_MEMORY(places->arena, error);
    for (size_t row = 0; row < table->rows; row++)
        positions[row] = (tw_position){tw_column(table, LAT)[row], tw_column(table, LON)[row]};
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
    for (size_t row = 0; row < table->rows; row++)
        tw_column(table, SITE)[row] = (double)sites[cells.members[row]];
    return TW_OK;
}

/* A bootstrap refit draws whole storm days. */
static tw_status gather_days(const tw_inputs *inputs, const tw_matrix *table, tw_claim_table *read,
                             tw_error *error) {
    tw_record *days = &read->record;
    const double *row_day = tw_column(table, DAY);
    double *firsts = TW_NEW(inputs->arena, double, days->count);
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t row = table->rows; row-- > 0;)
        firsts[(size_t)row_day[row]] = (double)row;
    days->first_year = days->dates[0].year;
    days->last_year = days->dates[days->count - 1].year;
    TW_TRY(tw_resample_rows(inputs, &(tw_matrix){days->count, 1, firsts}, error));
    size_t *starts = TW_NEW(inputs->arena, size_t, days->count + 1);
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t day = 0; day < days->count; day++) {
        starts[day + 1] = starts[day];
        for (size_t row = (size_t)firsts[day];
             row < table->rows && row_day[row] == row_day[(size_t)firsts[day]]; row++)
            starts[day + 1]++;
    }
    const size_t n = starts[days->count];
    tw_claims *claims = &read->claims;
    *claims = (tw_claims){n,
                          TW_NEW(inputs->arena, tw_position, n),
                          TW_NEW(inputs->arena, double, n),
                          TW_NEW(inputs->arena, double, n),
                          tw_matrix_new(inputs->arena, n, read->covariates.count),
                          TW_NEW(inputs->arena, size_t, n),
                          days->count,
                          starts};
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t day = 0; day < days->count; day++) {
        for (size_t i = starts[day], row = (size_t)firsts[day]; i < starts[day + 1]; i++, row++) {
            claims->positions[i] = (tw_position){tw_column(table, LAT)[row], tw_column(table, LON)[row]};
            const tw_date date = days->dates[(size_t)row_day[row]];
            claims->months[i] = 12 * date.year + date.month;
            claims->log_losses[i] = tw_column(table, LOG_LOSS)[row];
            claims->sites[i] = (size_t)tw_column(table, SITE)[row];
            for (size_t k = 0; k < read->covariates.count; k++)
                tw_column(&claims->covariates, k)[i] = tw_column(table, COVARIATES + k)[row];
        }
    }
    return TW_OK;
}

tw_status tw_claims_read(const tw_inputs *inputs, const cJSON *part, tw_places *places, tw_claim_table *read,
                         cJSON *reply, tw_error *error) {
    reader r = {.inputs = inputs, .part = part, .places = places, .record = &read->record};
    TW_TRY(open_claims(&r, read, error));
    tw_matrix table = tw_matrix_new(r.source.arena, r.source.table.rows, COVARIATES + read->covariates.count);
    TW_CHECK_MEMORY(r.source.arena, error);
    for (size_t row = 0; row < table.rows; row++)
        TW_TRY(read_claim(&r, row, &table, error));
    TW_TRY(tw_record_group(r.record, false, inputs->arena, error));
    for (size_t row = 0; row < table.rows; row++)
        tw_column(&table, DAY)[row] = (double)r.record->row_event[row];
    size_t column = tw_source_find(&r.source, "site");
    column = column == TW_ABSENT ? tw_source_find(&r.source, "region") : column;
    if (column != TW_ABSENT)
        TW_TRY(sites_from_column(&r, column, &table, error));
    TW_TRY(report_exclusions(&r, reply, error));
    tw_keep_complete_rows(&table);
    if (table.rows < 10)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "%s has %zu claims that are not excluded, and a regression needs ten", r.source.label,
                       table.rows);
    tw_matrix sorted;
    TW_TRY(tw_sorted_rows(&table, r.source.arena, &sorted, error));
    if (column == TW_ABSENT)
        TW_TRY(sites_from_cells(part, places, &sorted, error));
    return gather_days(inputs, &sorted, read, error);
}
