#include <ctype.h>
#include <string.h>

#include "server/formats/table/spellings.h"
#include "server/formats/values.h"

/* The decimal marks with which a cell is a number. */
enum {
    BY_POINT = 1,
    BY_COMMA = 2,
    EITHER = 3,
    LONGEST = 64
};

/* Points, commas, apostrophes, and plain, no-break and thin spaces. */
static size_t separator_length(const char *text, char decimal) {
    static const char *const separators[] = {
        ",", ".", "'", " ", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99"};
    for (size_t i = 0; i < TW_COUNT(separators); i++)
        if (*text == *separators[i] && *text != decimal &&
            strncmp(text, separators[i], strlen(separators[i])) == 0)
            return strlen(separators[i]);
    return 0;
}

/* Writes the standard spelling, if the cell is a number with this decimal mark and digits grouped in threes.
 */
static bool respell(const char *cell, char decimal, char out[LONGEST]) {
    if (strlen(cell) >= LONGEST)
        return false;
    size_t length = 0;
    const bool long_minus = strncmp(cell, "\xe2\x88\x92", 3) == 0;
    if (long_minus || *cell == '-' || *cell == '+') {
        out[length++] = *cell == '+' ? '+' : '-';
        cell += long_minus ? 3 : 1;
    }
    const size_t lead = strspn(cell, "0123456789");
    const bool may_group = lead >= 1 && lead <= 3 && *cell != '0';
    for (size_t group = lead; group > 0;) {
        memcpy(out + length, cell, group);
        length += group;
        cell += group;
        const size_t gap = may_group ? separator_length(cell, decimal) : 0;
        group = gap > 0 && strspn(cell + gap, "0123456789") == 3 ? 3 : 0;
        cell += group > 0 ? gap : 0;
    }
    if (*cell == decimal) {
        out[length++] = '.';
        cell++;
    }
    double number = 0;
    memcpy(out + length, cell, strlen(cell) + 1);
    return !strchr(cell, '.') && tw_parse_number(out, &number);
}

typedef struct {
    unsigned readings;
    size_t marked_row; /* the first whose value depends on the reading; SIZE_MAX if none does */
} column_reading;

static column_reading read_column(const tw_table *table, size_t column) {
    column_reading result = {EITHER, SIZE_MAX};
    bool any = false;
    for (size_t row = 0; row < table->rows && result.readings != 0; row++) {
        const char *cell = tw_cell_text(table, row, column);
        char out[LONGEST];
        if (tw_is_missing(cell))
            continue;
        any = true;
        if ((result.readings & BY_POINT) && !respell(cell, '.', out))
            result.readings &= ~(unsigned)BY_POINT;
        if ((result.readings & BY_COMMA) && !respell(cell, ',', out))
            result.readings &= ~(unsigned)BY_COMMA;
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
        char out[LONGEST];
        if (tw_is_missing(*cell)) {
            continue;
        }
        if (respell(*cell, decimal, out) && strcmp(out, *cell) != 0) {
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

tw_status tw_standardise_numbers(tw_table *table, char decimal, bool doubt_points, tw_warnings *warnings,
                                 tw_error *error) {
    column_reading *columns = TW_NEW(warnings->arena, column_reading, table->columns);
    TW_CHECK_MEMORY(warnings->arena, error);
    unsigned shown = 0; /* by the columns that leave no doubt */
    for (size_t column = 0; column < table->columns; column++) {
        columns[column] = read_column(table, column);
        if (decimal)
            columns[column].readings &= decimal == '.' ? BY_POINT : BY_COMMA;
        shown |= columns[column].readings == EITHER ? 0 : columns[column].readings;
    }
    tw_listing changed[2] = {0};
    for (size_t column = 0; column < table->columns; column++) {
        unsigned reading = columns[column].readings;
        const size_t row = columns[column].marked_row;
        if (reading == EITHER && row != SIZE_MAX) {
            const bool plain = !doubt_points && !strchr(tw_cell_text(table, row, column), ',');
            reading = plain && !(shown & BY_COMMA) ? BY_POINT : shown;
            if (reading == 0 || reading == EITHER)
                return ambiguous(table, row, column, error);
        }
        if (reading != 0 && rewrite(table, column, reading == BY_COMMA ? ',' : '.', warnings->arena) &&
            !decimal)
            tw_listing_add(&changed[reading == BY_COMMA], "'%s'", table->names[column]);
    }
    tw_warn_listing(warnings, "thousands_separator",
                    "these columns were read with a decimal point, and separators for thousands",
                    &changed[0]);
    tw_warn_listing(warnings, "decimal_comma", "these columns were read with a decimal comma", &changed[1]);
    TW_CHECK_MEMORY(warnings->arena, error);
    return TW_OK;
}
