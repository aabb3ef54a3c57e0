/* The cells of a file as they were saved, before anyone has found the header. */
#ifndef TW_FORMATS_TABLE_GRID_H
#define TW_FORMATS_TABLE_GRID_H

#include "server/formats/table/table.h"

#define TW_NEVER_CLOSED UINT32_MAX

typedef struct {
    uint32_t number; /* in the file, from 1 */
    /* The line of a stray quotation mark, or TW_NEVER_CLOSED; otherwise 0. Prose may have one, so the line is
     * kept, as one cell, until it proves to be part of the table. */
    uint32_t flaw;
    uint32_t start, count; /* in the grid's cells */
    uint32_t reach;        /* the count, less the empty cells at its end */
} tw_grid_line;

/* Start it zeroed, but for the arena and what the sender settled. Lines with nothing in them are not kept. */
typedef struct {
    tw_arena *arena;
    size_t header_row;   /* the header's line; 0 if it is to be found */
    bool headless;       /* there is no header */
    const char *comment; /* what a line of comment begins with, or NULL */
    bool has_points;     /* the layout is that of an agency which writes decimal points */
    tw_bytes cells;      /* an array of const char * */
    tw_bytes lines;      /* an array of tw_grid_line */
    size_t open_from;
} tw_grid;

void tw_grid_add_cell(tw_grid *grid, const char *text, size_t length);
void tw_grid_keep_cell(tw_grid *grid, const char *cell); /* one that is trimmed, and lives in the arena */
void tw_grid_end_line(tw_grid *grid, size_t number);

/* Ends the open line with this text as its only cell. */
void tw_grid_whole_line(tw_grid *grid, tw_text text, size_t number, size_t flaw);

/* Fails once the grid is past the limits of a table, or out of memory. */
tw_status tw_grid_check(const tw_grid *grid, tw_error *error);

/* Leaves it empty, and ready for use. */
void tw_grid_free(tw_grid *grid);

static inline size_t tw_grid_lines(const tw_grid *grid) {
    return grid->lines.length / sizeof(tw_grid_line);
}

static inline const tw_grid_line *tw_grid_line_at(const tw_grid *grid, size_t line) {
    return (const tw_grid_line *)(const void *)grid->lines.data + line;
}

/* "" beyond the line's end. */
static inline const char *tw_grid_cell(const tw_grid *grid, size_t line, size_t column) {
    const tw_grid_line *at = tw_grid_line_at(grid, line);
    return column < at->count ? ((const char *const *)(const void *)grid->cells.data)[at->start + column]
                              : "";
}

#endif
