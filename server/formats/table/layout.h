/* From a grid to a table: which lines are its header and its rows. Every other line is counted in a warning.
 */
#ifndef TW_FORMATS_TABLE_LAYOUT_H
#define TW_FORMATS_TABLE_LAYOUT_H

#include "server/formats/table/grid.h"

/* Takes the lines of comment out of the grid on the way, and sets its `has_points`. */
tw_status tw_grid_to_table(tw_grid *grid, tw_table *table, tw_warnings *warnings, tw_error *error);

#endif
