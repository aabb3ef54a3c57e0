/* The cells of a file as they were saved, before anyone has found the header. */
#ifndef TW_FORMATS_TABLE_GRID_H
#define TW_FORMATS_TABLE_GRID_H

#include "server/formats/table/table.h"

typedef struct {
    size_t number;       /* in the file, from 1 */
    size_t start, count; /* in the grid's cells */
} tw_grid_line;

/* Start it zeroed, but for the arena. Lines with nothing in them are not kept. */
typedef struct {
    tw_arena *arena;
    tw_bytes cells; /* an array of const char * */
    tw_bytes lines; /* an array of tw_grid_line */
    size_t open_from;
} tw_grid;

void tw_grid_add_cell(tw_grid *grid, const char *text, size_t length);
void tw_grid_keep_cell(tw_grid *grid, const char *cell); /* one that is trimmed, and lives in the arena */
void tw_grid_end_line(tw_grid *grid, size_t number);

/* Fails once the grid is past the limits of a table, or out of memory. */
tw_status tw_grid_check(const tw_grid *grid, tw_error *error);

/* Takes the first line that is not a title as the header. */
tw_status tw_grid_to_table(const tw_grid *grid, tw_table *table, tw_warnings *warnings, tw_error *error);

void tw_grid_free(tw_grid *grid);

/* `delimiter` is detected if it is 0, and then stored. */
tw_status tw_csv_read(tw_text text, char *delimiter, tw_grid *grid, tw_error *error);

#endif
