/* The two layouts of NOAA's GHCN-Daily that have no header, as its readme.txt defines them. */
#ifndef TW_FORMATS_TABLE_GHCN_H
#define TW_FORMATS_TABLE_GHCN_H

#include "server/formats/table/grid.h"

/* A station's .dly file has a line of fixed width for each month and element. */
bool tw_is_ghcn_months(tw_text text);

/* Gives it a row for each day with a value. */
tw_status tw_ghcn_read_months(tw_text text, tw_table *table, tw_warnings *warnings, tw_error *error);

/* If the grid is one of the CSV files by station or by year, the names of its columns, with a warning; else
 * NULL. */
const char *const *tw_ghcn_names(const tw_grid *grid, tw_warnings *warnings);

#endif
