/* A sheet of an xlsx workbook (ECMA-376) as a grid. */
#ifndef TW_FORMATS_XLSX_XLSX_H
#define TW_FORMATS_XLSX_XLSX_H

#include <string.h>

#include "server/formats/envelope.h"
#include "server/formats/names.h"
#include "server/formats/table/grid.h"

/* True for the older xls too, so that it gets a message of its own. */
bool tw_is_workbook(tw_text body);

/* Reads the named sheet, or with NULL the first that is not hidden. Lists the others. */
tw_status tw_xlsx_read(tw_text body, const char *sheet, tw_budget *budget, tw_grid *grid,
                       tw_names *other_sheets, tw_warnings *warnings, tw_error *error);

/* Whether a cell from tw_xlsx_read was a number or date in the workbook, and so is in its standard spelling
 * whatever the text beside it suggests. The mark is the byte after the cell's NUL. */
static inline bool tw_xlsx_is_typed(const char *cell) {
    return *cell && cell[strlen(cell) + 1];
}

#endif
