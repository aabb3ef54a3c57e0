#include "server/formats/table/ghcn.h"

#include <string.h>

#include "server/formats/values.h"

/* The fields of a line, and of each of its 31 days. */
enum {
    STATION_WIDTH = 11,
    MONTH_WIDTH = 6,
    ELEMENT_WIDTH = 4,
    FIRST_DAY = STATION_WIDTH + MONTH_WIDTH + ELEMENT_WIDTH,
    VALUE_WIDTH = 5,
    FLAGS = 3,
    DAY_WIDTH = VALUE_WIDTH + FLAGS,
    LINE_WIDTH = FIRST_DAY + 31 * DAY_WIDTH
};

static const char *const names[] = {"site", "date", "element", "value", "mflag", "qflag", "sflag", "time"};
static const char capitals[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_*";

/* An editor may have taken the last day's empty flags away. */
static bool read_month(const char *line, size_t length, tw_date *month) {
    char text[MONTH_WIDTH + 1] = "";
    if (length < LINE_WIDTH - FLAGS || length > LINE_WIDTH || strspn(line, capitals) < FIRST_DAY)
        return false;
    for (size_t at = FIRST_DAY; at < length; at++) {
        const bool in_value = (at - FIRST_DAY) % DAY_WIDTH < VALUE_WIDTH;
        if (in_value ? !strchr(" -0123456789", line[at]) : line[at] < ' ' || line[at] > '~')
            return false;
    }
    return tw_parse_year_month(memcpy(text, line + STATION_WIDTH, MONTH_WIDTH), month);
}

bool tw_is_ghcn_months(tw_text text) {
    return read_month(text.data, strcspn(text.data, "\r\n"), &(tw_date){0});
}

/* With `table` NULL, only counts. Returns the new number of rows. */
static size_t add_days(tw_text line, tw_date month, size_t rows, tw_table *table, tw_arena *arena) {
    const char *station = table ? tw_trimmed(line.data, STATION_WIDTH, arena) : NULL;
    const char *element =
        table ? tw_trimmed(line.data + FIRST_DAY - ELEMENT_WIDTH, ELEMENT_WIDTH, arena) : NULL;
    for (int day = 1; day <= 31; day++) {
        const size_t at = FIRST_DAY + (size_t)(day - 1) * DAY_WIDTH;
        if (strncmp(line.data + at, "-9999", VALUE_WIDTH) == 0)
            continue;
        if (table) {
            const char **cells = table->cells + rows * table->columns;
            cells[0] = station;
            cells[1] = tw_arena_format(arena, "%04d-%02d-%02d", month.year, month.month, day);
            cells[2] = element;
            cells[3] = tw_trimmed(line.data + at, VALUE_WIDTH, arena);
            for (size_t flag = 0; flag < FLAGS && at + VALUE_WIDTH + flag < line.length; flag++)
                cells[4 + flag] = tw_trimmed(line.data + at + VALUE_WIDTH + flag, 1, arena);
        }
        rows++;
    }
    return rows;
}

static tw_status add_months(tw_text text, size_t *rows, tw_table *table, tw_arena *arena, tw_error *error) {
    *rows = 0;
    size_t number = 1;
    for (const char *at = text.data; *at; number++) {
        const tw_text line = {at, strcspn(at, "\r\n")};
        tw_date month;
        if (!read_month(line.data, line.length, &month))
            return TW_FAIL(
                error, TW_UNREADABLE, "ragged_row",
                "the file begins as one of GHCN-Daily, but line %zu is not a month of %d characters "
                "in that layout",
                number, LINE_WIDTH);
        *rows = add_days(line, month, *rows, table, arena);
        at += line.length + strspn(at + line.length, "\r\n");
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static void say_what_was_read(tw_warnings *warnings, const char *how) {
    tw_warn(warnings, "layout_recognised",
            "the file was read as one of GHCN-Daily, %s; choose an 'element' with 'where', and note that "
            "temperatures and PRCP are in tenths",
            how);
}

tw_status tw_ghcn_read_months(tw_text text, tw_table *table, tw_warnings *warnings, tw_error *error) {
    size_t rows = 0;
    TW_TRY(add_months(text, &rows, NULL, warnings->arena, error));
    TW_TRY(tw_table_new(rows, TW_COUNT(names) - 1, warnings->arena, table, error));
    memcpy(table->names, names, table->columns * sizeof *names);
    say_what_was_read(warnings, "with a row for each day that is not marked -9999");
    return add_months(text, &rows, table, warnings->arena, error);
}

static bool is_code(const char *cell, size_t width) {
    return strlen(cell) == width && strspn(cell, capitals) == width && !tw_parse_number(cell, &(double){0});
}

const char *const *tw_ghcn_names(const tw_grid *grid, tw_warnings *warnings) {
    const char *date = tw_grid_cell(grid, 0, 1);
    if (tw_grid_line_at(grid, 0)->count != TW_COUNT(names) ||
        !is_code(tw_grid_cell(grid, 0, 0), STATION_WIDTH) || strlen(date) != 8 ||
        !tw_parse_date(date, &(tw_date){0}) || !is_code(tw_grid_cell(grid, 0, 2), ELEMENT_WIDTH) ||
        !tw_parse_number(tw_grid_cell(grid, 0, 3), &(double){0}))
        return NULL;
    say_what_was_read(warnings, "which has no header");
    return names;
}
