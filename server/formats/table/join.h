/* Several tables as one, by the names of their columns. */
#ifndef TW_FORMATS_TABLE_JOIN_H
#define TW_FORMATS_TABLE_JOIN_H

#include "server/formats/table/table.h"

typedef struct {
    tw_table table;
    const char *label; /* for messages */
    const char *site;  /* for its rows, in a column `site` that it lacks; or NULL */
} tw_piece;

/* The rows stay in order, and the cells are shared. A column that a piece lacks is empty in its rows, with a
 * warning. Refuses a piece that has too few columns in common with the first to be of the same kind. */
tw_status tw_table_join(const tw_piece *pieces, size_t count, tw_table *joined, tw_warnings *warnings,
                        tw_error *error);

#endif
