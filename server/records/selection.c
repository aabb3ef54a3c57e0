#include "server/records/selection.h"

#include <string.h>

#include "core/stats/laws/law.h"
#include "server/formats/values.h"
#include "server/records/conditions.h"
#include "server/records/coverage.h"

static bool has_role(const tw_source *source, const tw_names *roles, const char *role) {
    return tw_names_find(roles, role) != TW_ABSENT && tw_source_peek(source, role) != TW_ABSENT;
}

static void need(tw_source *source, const char *role) {
    const size_t column = tw_source_peek(source, role);
    if (column != TW_ABSENT)
        source->about[column].needed = true;
}

/* What one kind of table needs, and others may have without needing it. */
static void mark_own_needs(tw_source *source, const cJSON *part, const char *path, const tw_names *roles) {
    const char *family_name = tw_get_text(part, "family");
    const tw_law_family *family = family_name ? tw_law_family_named(family_name) : NULL;
    const bool given = has_role(source, roles, "site") && !has_role(source, roles, "loss") &&
                       !has_role(source, roles, "value");
    for (size_t i = 0; family && given && i < family->parameter_count; i++)
        need(source, family->parameter_names[i]);
    const bool claims = tw_text_is(part, "type", "regression");
    if (has_role(source, roles, "lat") && (claims || tw_names_find(roles, "site") == TW_ABSENT)) {
        need(source, "lat");
        need(source, "lon");
    }
    for (const cJSON *name = claims ? tw_first(tw_get(part, "covariates")) : NULL; name; name = name->next)
        need(source, name->valuestring);
    if (has_role(source, roles, "loss") && !has_role(source, roles, "site") &&
        tw_names_find(roles, "event") != TW_ABSENT && !claims)
        need(source, "region"); /* it stands in for the site */
    if (tw_text_is(part, "type", "elt"))
        need(source, "rate");
    if (strstr(path, "sums_insured."))
        need(source, "exposure");
    if (strstr(path, "prices.") && source->table.columns == 2) /* whatever the index is called */
        source->about[0].needed = source->about[1].needed = true;
}

static void mark_needs(tw_source *source, const cJSON *part, const char *path, const tw_names *roles) {
    static const char *const always[] = {"site",  "date",      "month",    "loss",         "count",
                                         "index", "neighbour", "scenario", "return_period"};
    const bool by_year = tw_text_is(part, "type", "ylt"); /* whose dates only order its events */
    for (size_t i = 0; i < TW_COUNT(always); i++)
        if (has_role(source, roles, always[i]) && (!by_year || strcmp(always[i], "loss") == 0))
            need(source, always[i]);
    if (has_role(source, roles, "value") && !has_role(source, roles, "loss"))
        need(source, "value");
    if (has_role(source, roles, "year") &&
        (by_year || !has_role(source, roles, "date") || has_role(source, roles, "count")))
        need(source, "year");
    mark_own_needs(source, part, path, roles);
}

/* Returns how many rows went. The caller has given the source its row numbers. */
static size_t keep_rows(tw_source *source, const bool *kept) {
    tw_table *table = &source->table;
    const size_t before = table->rows;
    table->rows = 0;
    for (size_t row = 0; row < before; row++) {
        if (!kept[row])
            continue;
        memmove(table->cells + table->rows * table->columns, table->cells + row * table->columns,
                table->columns * sizeof *table->cells);
        source->row_numbers[table->rows++] = source->row_numbers[row];
    }
    return before - table->rows;
}

/* Lists go first, so that a range need not make sense of the cells in rows that a list leaves out. */
static tw_status apply_conditions(tw_source *source, const cJSON *conditions, const char *path, bool *kept,
                                  tw_error *error) {
    const size_t rows = source->table.rows;
    tw_listing counts = {0};
    for (int ranges = 0; ranges < 2; ranges++) {
        const cJSON *condition = NULL;
        cJSON_ArrayForEach (condition, conditions) {
            if (cJSON_IsObject(condition) != ranges)
                continue;
            TW_TRY(tw_condition_test(source, condition, path, kept, error));
            tw_listing_add(&counts, "%zu by '%.100s'", keep_rows(source, kept), condition->string);
        }
    }
    if (counts.count > 0)
        tw_warn(source->warnings, "rows_filtered", "'%swhere' left out %zu of the %zu rows of %s: %s", path,
                rows - source->table.rows, rows, source->label, tw_listing_text(&counts));
    return TW_OK;
}

/* In a column of names only an empty cell is missing: NA is Namibia. */
static bool holds_names(const tw_source *source, size_t column) {
    return column == tw_source_peek(source, "site") || column == tw_source_peek(source, "neighbour") ||
           column == tw_source_peek(source, "scenario") || column == tw_source_peek(source, "region");
}

static tw_status skip_missing(tw_source *source, const char *path, bool *kept, tw_error *error) {
    const tw_table *table = &source->table;
    const size_t rows = table->rows;
    tw_listing counts = {0};
    for (size_t column = 0; column < table->columns; column++) {
        if (!source->about[column].needed)
            continue;
        const bool names = holds_names(source, column);
        for (size_t row = 0; row < table->rows; row++)
            kept[row] = names ? *tw_cell_text(table, row, column) != '\0'
                              : !tw_is_missing(tw_cell_text(table, row, column));
        tw_note_skipped(source, kept);
        const size_t gone = keep_rows(source, kept);
        if (gone > 0)
            tw_listing_add(&counts, "%zu without '%.100s'", gone, table->names[column]);
    }
    if (table->rows == 0)
        return TW_FAIL(error, TW_INVALID, "no_rows", "'%sskip_missing' leaves no row of %s: %s", path,
                       source->label, tw_listing_text(&counts));
    if (counts.count > 0)
        tw_warn_always(source->warnings, "rows_skipped",
                       "'%sskip_missing' left out %zu of %zu rows of %s: %s", path, rows - table->rows, rows,
                       source->label, tw_listing_text(&counts));
    return TW_OK;
}

tw_status tw_select_rows(tw_source *source, const cJSON *part, const char *path, const tw_names *roles,
                         tw_error *error) {
    const bool skip = tw_get_flag(part, "skip_missing");
    mark_needs(source, part, path, roles);
    if (!skip && !tw_get(part, "where"))
        return TW_OK;
    bool *kept = TW_NEW(source->arena, bool, source->table.rows);
    size_t *numbers = TW_NEW(source->arena, size_t, source->table.rows);
    TW_CHECK_MEMORY(source->arena, error);
    for (size_t row = 0; row < source->table.rows; row++)
        numbers[row] = row + 1;
    source->row_numbers = numbers;
    for (size_t column = 0; column < source->table.columns; column++)
        source->about[column].had_text = !tw_has_only_digits(&source->table, column);
    TW_TRY(tw_find_coverage(source, tw_get(part, "where"), error));
    TW_TRY(apply_conditions(source, tw_get(part, "where"), path, kept, error));
    return skip ? skip_missing(source, path, kept, error) : TW_OK;
}
