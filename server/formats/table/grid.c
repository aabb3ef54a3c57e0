#include "server/formats/table/grid.h"

enum {
    MOST_LINES_BESIDE_ROWS = 100000
};

static size_t cell_count(const tw_grid *grid) {
    return grid->cells.length / sizeof(const char *);
}

void tw_grid_keep_cell(tw_grid *grid, const char *cell) {
    tw_bytes_append(&grid->cells, &cell, sizeof cell);
}

void tw_grid_add_cell(tw_grid *grid, const char *text, size_t length) {
    tw_grid_keep_cell(grid, tw_trimmed(text, length, grid->arena));
}

static void end_line(tw_grid *grid, size_t number, size_t flaw) {
    const char *const *cells = (const char *const *)(const void *)grid->cells.data;
    tw_grid_line line = {(uint32_t)number, (uint32_t)flaw, (uint32_t)grid->open_from,
                         (uint32_t)(cell_count(grid) - grid->open_from), 0};
    line.reach = line.count;
    while (line.reach > 0 && *cells[line.start + line.reach - 1] == '\0')
        line.reach--;
    if (line.reach > 0)
        tw_bytes_append(&grid->lines, &line, sizeof line);
    else
        grid->cells.length = grid->open_from * sizeof(const char *);
    grid->open_from = cell_count(grid);
}

void tw_grid_end_line(tw_grid *grid, size_t number) {
    end_line(grid, number, 0);
}

void tw_grid_whole_line(tw_grid *grid, tw_text text, size_t number, size_t flaw) {
    grid->cells.length = grid->open_from * sizeof(const char *);
    tw_grid_add_cell(grid, text.data, text.length);
    end_line(grid, number, flaw);
}

tw_status tw_grid_check(const tw_grid *grid, tw_error *error) {
    if (grid->cells.failed || grid->lines.failed || grid->arena->failed)
        return TW_OUT_OF_MEMORY(error);
    if (tw_grid_lines(grid) > TW_MOST_ROWS + MOST_LINES_BESIDE_ROWS ||
        cell_count(grid) > TW_MOST_TABLE_CELLS + MOST_LINES_BESIDE_ROWS)
        return TW_FAIL(error, TW_TOO_LARGE, "table_too_large", "the table has more than %d rows or %d cells",
                       TW_MOST_ROWS, TW_MOST_TABLE_CELLS);
    return TW_OK;
}

void tw_grid_free(tw_grid *grid) {
    tw_bytes_free(&grid->cells);
    tw_bytes_free(&grid->lines);
    grid->open_from = 0;
}
