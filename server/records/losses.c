#include "server/records/losses.h"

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
    TW_TRY(
        tw_source_open(inputs, tw_get(part, "sums_insured"), "severity.sums_insured", roles, &source, error));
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

static tw_status divisor_for(const cJSON *part, const tw_places *places, const insured *table,
                             const tw_source *source, size_t row, size_t site, int year, double *divisor,
                             tw_error *error) {
    *divisor = isnan(places->sites[site].exposure) ? 1 : places->sites[site].exposure;
    if (table->sums) {
        const size_t at = tw_names_find(&table->keys, key_of(site, year, source->arena));
        *divisor = at == TW_ABSENT ? 0 : table->sums[at];
    }
    TW_CHECK_MEMORY(source->arena, error);
    if (*divisor == 0)
        return TW_FAIL(error, TW_INVALID, "missing_exposure",
                       "%s, row %zu has a loss at site '%s' in %d, when nothing was insured there",
                       source->label, row + 1, places->names.items[site], year);
    *divisor *= tw_get_number(part, "scale");
    return TW_OK;
}

tw_status tw_losses_read(const tw_inputs *inputs, const cJSON *part, tw_places *places, tw_source *source,
                         tw_record *record, tw_series *ratios, tw_error *error) {
    tw_arena *arena = source->arena;
    size_t *row_site = TW_NEW(arena, size_t, source->table.rows);
    insured table = {0};
    size_t site_column = 0;
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_source_require(source, "site", &site_column, error));
    TW_TRY(tw_record_read(inputs, part, source, record, error));
    TW_TRY(tw_places_from_rows(places, source, site_column, row_site, error));
    if (tw_get(part, "sums_insured"))
        TW_TRY(read_insured(inputs, part, places, &table, error));
    if (record->count * places->names.count > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_INVALID, "too_many_sites", "%zu events at %zu sites are more than %d values",
                       record->count, places->names.count, TW_MOST_TABLE_CELLS);
    *ratios = (tw_series){.values = tw_matrix_new(arena, record->count, places->names.count),
                          .names = places->names.items};
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < source->table.rows; row++) {
        const size_t event = record->row_event[row];
        double divisor = 1;
        if (event == TW_ABSENT)
            continue;
        TW_TRY(divisor_for(part, places, &table, source, row, row_site[row], record->dates[event].year,
                           &divisor, error));
        tw_column(&ratios->values, row_site[row])[event] += record->row_loss[row] / divisor;
    }
    tw_source_warn_unused(source, inputs->warnings);
    return TW_OK;
}
