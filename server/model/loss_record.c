#include "server/model/loss_record.h"

typedef struct {
    tw_names keys; /* "site year" */
    double *sums;
} insured;

static const char *key_of(size_t site, double year, tw_arena *arena) {
    return tw_arena_format(arena, "%zu %.0f", site, year);
}

static tw_status read_insured(const tw_build *build, insured *table, tw_error *error) {
    static const char *const roles[] = {"site", "year", "exposure", NULL};
    tw_places *places = &build->model->places;
    tw_source source;
    size_t columns[3];
    TW_TRY(tw_source_open(build->inputs, tw_get(build->part, "sums_insured"), "severity.sums_insured", roles,
                          &source, error));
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
    tw_source_warn_unused(&source, build->inputs->warnings);
    TW_CHECK_MEMORY(source.arena, error);
    return TW_OK;
}

static tw_status divisor_for(const tw_build *build, const insured *table, const tw_source *source, size_t row,
                             size_t site, int year, double *divisor, tw_error *error) {
    const tw_places *places = &build->model->places;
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
    *divisor *= tw_get_number(build->part, "scale");
    return TW_OK;
}

tw_status tw_loss_record_read(const tw_build *build, tw_source *source, tw_series *record, tw_error *error) {
    tw_places *places = &build->model->places;
    tw_arena *arena = source->arena;
    tw_event_list *events = TW_NEW(arena, tw_event_list, 1);
    size_t *row_site = TW_NEW(arena, size_t, source->table.rows);
    insured table = {0};
    size_t site_column = 0;
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_source_require(source, "site", &site_column, error));
    TW_TRY(tw_events_read(build->inputs, build->part, source, events, error));
    TW_TRY(tw_places_from_rows(places, source, site_column, row_site, error));
    if (tw_get(build->part, "sums_insured"))
        TW_TRY(read_insured(build, &table, error));
    if (events->count * places->names.count > TW_MOST_TABLE_CELLS)
        return TW_FAIL(error, TW_INVALID, "too_many_sites", "%zu events at %zu sites are more than %d values",
                       events->count, places->names.count, TW_MOST_TABLE_CELLS);
    *record = (tw_series){.values = tw_matrix_new(arena, events->count, places->names.count),
                          .names = places->names.items};
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < source->table.rows; row++) {
        const size_t event = events->row_event[row];
        double divisor = 1;
        if (event == TW_ABSENT)
            continue;
        TW_TRY(divisor_for(build, &table, source, row, row_site[row], events->dates[event].year, &divisor,
                           error));
        tw_column(&record->values, row_site[row])[event] += events->row_loss[row] / divisor;
    }
    build->model->events = events;
    tw_put_count(build->fit, "events", events->count);
    tw_source_warn_unused(source, build->inputs->warnings);
    return TW_OK;
}
