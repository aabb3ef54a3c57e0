#include <string.h>

#include "server/formats/table/amounts.h"
#include "server/formats/table/marks.h"
#include "server/formats/table/spellings.h"
#include "server/formats/values.h"

typedef struct {
    unsigned readings;
    size_t marked_row; /* the first whose value depends on the reading; SIZE_MAX if none does */
} column_reading;

static column_reading read_column(const tw_table *table, size_t column) {
    column_reading result = {TW_BY_EITHER, SIZE_MAX};
    bool any = false;
    for (size_t row = 0; row < table->rows && result.readings != 0; row++) {
        const char *cell = tw_cell_text(table, row, column);
        if (tw_is_missing(cell))
            continue;
        any = true;
        result.readings = tw_readings_of(cell, result.readings);
        if (result.marked_row == SIZE_MAX && strpbrk(cell, ".,"))
            result.marked_row = row;
    }
    return any ? result : (column_reading){0, SIZE_MAX};
}

/* Returns whether any number changed. */
static bool rewrite(tw_table *table, size_t column, char decimal, tw_arena *arena) {
    bool changed = false;
    for (size_t row = 0; row < table->rows; row++) {
        const char **cell = &table->cells[row * table->columns + column];
        char out[TW_LONGEST_NUMBER];
        if (tw_is_missing(*cell)) {
            continue;
        }
        if (tw_respell(*cell, decimal, out) && strcmp(out, *cell) != 0) {
            *cell = tw_arena_format(arena, "%s", out);
            changed = true;
        }
    }
    return changed;
}

static tw_status ambiguous(const tw_table *table, size_t row, size_t column, tw_error *error) {
    return TW_FAIL(error, TW_INVALID, "ambiguous_number",
                   "row %zu, column '%s' is '%s', whose mark may be for decimals or for thousands; add "
                   "?decimal=point or ?decimal=comma to say which mark is the decimal one",
                   row + 1, table->names[column], tw_cell_text(table, row, column));
}

tw_status tw_standardise_numbers(tw_table *table, char decimal, bool doubt_points, tw_decimals *used,
                                 tw_warnings *warnings, tw_error *error) {
    column_reading *columns = TW_NEW(warnings->arena, column_reading, table->columns);
    TW_CHECK_MEMORY(warnings->arena, error);
    unsigned shown = 0; /* by the columns that leave no doubt */
    for (size_t column = 0; column < table->columns; column++) {
        columns[column] = read_column(table, column);
        if (decimal)
            columns[column].readings &= decimal == '.' ? TW_BY_POINT : TW_BY_COMMA;
        shown |= columns[column].readings == TW_BY_EITHER ? 0 : columns[column].readings;
    }
    tw_listing changed[2] = {0};
    for (size_t column = 0; column < table->columns; column++) {
        unsigned reading = columns[column].readings;
        const size_t row = columns[column].marked_row;
        if (reading == TW_BY_EITHER && row != SIZE_MAX) {
            const bool plain = !doubt_points && !strchr(tw_cell_text(table, row, column), ',');
            reading = plain && !(shown & TW_BY_COMMA) ? TW_BY_POINT : shown;
            if (reading == 0 || reading == TW_BY_EITHER)
                return ambiguous(table, row, column, error);
            used->assumed |= shown == 0;
        }
        used->comma |= reading == TW_BY_COMMA;
        if (reading != 0 && rewrite(table, column, reading == TW_BY_COMMA ? ',' : '.', warnings->arena) &&
            !decimal)
            tw_listing_add(&changed[reading == TW_BY_COMMA], "'%s'", table->names[column]);
    }
    tw_warn_listing(warnings, "thousands_separator",
                    "these columns were read with a decimal point, and separators for thousands",
                    &changed[0]);
    tw_warn_listing(warnings, "decimal_comma", "these columns were read with a decimal comma", &changed[1]);
    const tw_marks marks = {decimal, shown == TW_BY_EITHER ? 0 : shown,
                            doubt_points || shown == TW_BY_EITHER};
    for (size_t column = 0; column < table->columns; column++)
        if (columns[column].readings == 0)
            tw_settle_marks(table, column, marks, warnings->arena);
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}
