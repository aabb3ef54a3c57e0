#include "server/formats/table/grid.h"

#include <string.h>

#include "server/formats/values.h"

enum {
    MOST_TITLES = 30
};

static size_t cell_count(const tw_grid *grid) {
    return grid->cells.length / sizeof(const char *);
}

static size_t line_count(const tw_grid *grid) {
    return grid->lines.length / sizeof(tw_grid_line);
}

static const tw_grid_line *line_at(const tw_grid *grid, size_t index) {
    return (const tw_grid_line *)(const void *)grid->lines.data + index;
}

static const char *cell_at(const tw_grid *grid, const tw_grid_line *line, size_t column) {
    return column < line->count ? ((const char *const *)(const void *)grid->cells.data)[line->start + column]
                                : "";
}

static size_t filled_cells(const tw_grid *grid, const tw_grid_line *line) {
    size_t filled = 0;
    for (size_t column = 0; column < line->count; column++)
        filled += *cell_at(grid, line, column) != '\0';
    return filled;
}

void tw_grid_keep_cell(tw_grid *grid, const char *cell) {
    tw_bytes_append(&grid->cells, &cell, sizeof cell);
}

void tw_grid_add_cell(tw_grid *grid, const char *text, size_t length) {
    tw_grid_keep_cell(grid, tw_trimmed(text, length, grid->arena));
}

void tw_grid_end_line(tw_grid *grid, size_t number) {
    const tw_grid_line line = {number, grid->open_from, cell_count(grid) - grid->open_from};
    if (filled_cells(grid, &line) > 0)
        tw_bytes_append(&grid->lines, &line, sizeof line);
    else
        grid->cells.length = grid->open_from * sizeof(const char *);
    grid->open_from = cell_count(grid);
}

tw_status tw_grid_check(const tw_grid *grid, tw_error *error) {
    if (grid->cells.failed || grid->lines.failed || grid->arena->failed)
        return TW_OUT_OF_MEMORY(error);
    if (line_count(grid) > TW_MOST_ROWS + MOST_TITLES + 1 ||
        cell_count(grid) > TW_MOST_TABLE_CELLS + TW_MOST_COLUMNS)
        return TW_FAIL(error, TW_TOO_LARGE, "table_too_large", "the table has more than %d rows or %d cells",
                       TW_MOST_ROWS, TW_MOST_TABLE_CELLS);
    return TW_OK;
}

void tw_grid_free(tw_grid *grid) {
    tw_bytes_free(&grid->cells);
    tw_bytes_free(&grid->lines);
}

/* A title is a comment, or fills at most half the table's width from the left, with more in the lines below.
 */
static size_t count_titles(const tw_grid *grid) {
    const size_t lines = line_count(grid);
    size_t widest = 0;
    for (size_t i = 1; i < lines && i < 2 * (size_t)MOST_TITLES; i++) {
        const size_t filled = filled_cells(grid, line_at(grid, i));
        const size_t next = i + 1 < lines ? line_at(grid, i + 1)->count : 0;
        widest = filled > widest && next == line_at(grid, i)->count ? filled : widest;
    }
    size_t titles = 0;
    for (; titles < MOST_TITLES && titles + 2 < lines; titles++) {
        const tw_grid_line *line = line_at(grid, titles);
        const char *first = cell_at(grid, line, 0);
        const size_t filled = filled_cells(grid, line);
        const bool comment = *first == '#' && filled != widest;
        if (!comment && !(*first && 2 * filled <= widest))
            break;
    }
    return titles;
}

static bool looks_like_data(const tw_grid *grid, const tw_grid_line *line) {
    double number = 0;
    tw_date date;
    for (size_t column = 0; column < line->count; column++)
        if (!tw_parse_number(cell_at(grid, line, column), &number) &&
            !tw_parse_date(cell_at(grid, line, column), &date))
            return false;
    return true;
}

static tw_status check_shape(const tw_grid *grid, size_t titles, tw_warnings *warnings, tw_error *error) {
    const tw_grid_line *header = line_at(grid, titles);
    if (titles > 0 && looks_like_data(grid, header))
        return TW_FAIL(error, TW_UNREADABLE, "ragged_row",
                       "line %zu has %zu cells, but the line before has %zu; if the file is one column "
                       "with decimal commas, add ?delimiter=semicolon",
                       header->number, header->count, header[-1].count);
    if (looks_like_data(grid, header))
        tw_warn(warnings, "numeric_header",
                "line %zu was taken as the header, although it holds only numbers or dates", header->number);
    if (titles > 0)
        tw_warn(warnings, "title_skipped",
                "the header is on line %zu; what stands above it was skipped, beginning with '%.80s'",
                header->number, cell_at(grid, line_at(grid, 0), 0));
    size_t named = header->count;
    while (*cell_at(grid, header, named - 1) == '\0')
        named--;
    for (const tw_grid_line *line = header + 1; line < line_at(grid, line_count(grid)); line++) {
        bool fits = line->count >= named;
        for (size_t column = header->count; column < line->count; column++)
            fits &= *cell_at(grid, line, column) == '\0';
        if (!fits)
            return TW_FAIL(
                error, TW_UNREADABLE, "ragged_row",
                "line %zu (row %zu), which begins with '%.60s', has %zu cells, but the header has %zu",
                line->number, (size_t)(line - header), cell_at(grid, line, 0), line->count, header->count);
    }
    return TW_OK;
}

tw_status tw_grid_to_table(const tw_grid *grid, tw_table *table, tw_warnings *warnings, tw_error *error) {
    TW_TRY(tw_grid_check(grid, error));
    if (line_count(grid) == 0)
        return TW_FAIL(error, TW_UNREADABLE, "empty_body",
                       "the body holds no table; with curl, send a file as --data-binary @file.csv");
    if (line_count(grid) == 1)
        return TW_FAIL(error, TW_INVALID, "empty_table",
                       "the table has a header but no rows; curl -d removes line breaks, so send the file "
                       "with --data-binary");
    const size_t titles = count_titles(grid);
    TW_TRY(check_shape(grid, titles, warnings, error));
    const tw_grid_line *header = line_at(grid, titles);
    const size_t rows = line_count(grid) - titles - 1;
    size_t *kept = TW_NEW(grid->arena, size_t, header->count);
    TW_CHECK_MEMORY(grid->arena, error);
    size_t columns = 0;
    for (size_t column = 0; column < header->count; column++) { /* spreadsheets save empty columns too */
        size_t line = 0;
        while (line <= rows && *cell_at(grid, header + line, column) == '\0')
            line++;
        if (line <= rows)
            kept[columns++] = column;
    }
    TW_TRY(tw_table_new(rows, columns, grid->arena, table, error));
    for (size_t column = 0; column < columns; column++) {
        const char *name = cell_at(grid, header, kept[column]);
        table->names[column] = *name ? name : tw_arena_format(grid->arena, "column %zu", kept[column] + 1);
        for (size_t row = 0; row < rows; row++)
            table->cells[row * columns + column] = cell_at(grid, header + 1 + row, kept[column]);
    }
    return tw_table_check_names(table, grid->arena, error);
}
