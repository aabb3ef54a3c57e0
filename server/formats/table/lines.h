/* What a line of a grid looks like, while its cells still have the file's own spellings. */
#ifndef TW_FORMATS_TABLE_LINES_H
#define TW_FORMATS_TABLE_LINES_H

#include "server/formats/table/grid.h"

/* What the rows at the end of a file have in common: whatever stands above a table, its end is data. */
typedef struct {
    size_t line;     /* one of those rows */
    size_t count;    /* of the columns that hold numbers or dates; 0 if the rows are all text */
    size_t *columns; /* those columns, rising */
    bool has_dates;
} tw_row_shape;

tw_status tw_find_row_shape(const tw_grid *grid, tw_row_shape *shape, tw_error *error);

/* How many of the shape's columns hold a number or date in this line, and how many hold other text. */
typedef struct {
    size_t values, texts;
} tw_line_content;

tw_line_content tw_line_against(const tw_grid *grid, size_t line, const tw_row_shape *shape);

size_t tw_line_filled(const tw_grid *grid, size_t line);

/* How many of its cells are spelt as numbers or dates are, in any country. */
size_t tw_line_values(const tw_grid *grid, size_t line);

/* Whether it has a cell for each name of the header, and nothing beyond the header's end. */
bool tw_line_fits(const tw_grid *grid, size_t line, size_t header);

bool tw_line_is_marked(const tw_grid *grid, size_t line); /* by # at its start */

/* Below the header, #12 and #N/A may begin a row, so the mark alone does not make a comment. */
bool tw_line_is_comment(const tw_grid *grid, size_t line, size_t header);

/* As in the RDB files of the USGS: 5s, 15s, 10d, 14n. */
bool tw_line_holds_formats(const tw_grid *grid, size_t line);

/* How many of the shape's columns have a unit in this line; 0 if it cannot be a line of units. */
size_t tw_line_units(const tw_grid *grid, size_t line, const tw_row_shape *shape);

bool tw_lines_equal(const tw_grid *grid, size_t line, size_t other);

#endif
