/* Delimited text as a table. */
#ifndef TW_FORMATS_TABLE_CSV_READ_H
#define TW_FORMATS_TABLE_CSV_READ_H

#include "server/formats/table/grid.h"

/* `delimiter` is detected if it is 0, and then stored. The grid must be empty, and is left so. */
tw_status tw_csv_read(tw_text text, char *delimiter, tw_grid *grid, tw_table *table, tw_warnings *warnings,
                      tw_error *error);

#endif
