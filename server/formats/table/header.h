/* Finds the header below titles, comments and prose.
 *
 * The first line that is not a title is the header if the rows fit it. Otherwise the search starts from the
 * rows, and takes the line above them that has names where they have numbers or dates. It never passes over
 * lines that look like a table of their own. */
#ifndef TW_FORMATS_TABLE_HEADER_H
#define TW_FORMATS_TABLE_HEADER_H

#include "server/formats/table/lines.h"

/* The grid has two lines or more. The rows may yet prove to be ragged. */
tw_status tw_find_header(const tw_grid *grid, const tw_row_shape *shape, size_t *header, tw_error *error);

#endif
