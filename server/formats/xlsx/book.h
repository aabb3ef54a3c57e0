/* The parts of a workbook that a sheet's cells refer to. Internal to the xlsx reader. */
#ifndef TW_FORMATS_XLSX_BOOK_H
#define TW_FORMATS_XLSX_BOOK_H

#include "core/base/bytes.h"
#include "server/formats/names.h"
#include "server/formats/xlsx/cells.h"
#include "server/formats/xlsx/zipped_xml.h"

typedef struct {
    const char *sheet_name, *sheet_path;
    tw_names other_sheets;
    tw_day_count days;
    bool uncalculated; /* it asks for its formulas to be calculated on loading */
    size_t string_count, format_count;
    const char **strings;    /* shared by the cells; from tw_text_cell */
    tw_cell_format *formats; /* by a cell's style */
} tw_workbook;

/* Everything lives in the arena of the warnings. */
tw_status tw_workbook_read(tw_archive *archive, const char *sheet, tw_workbook *book, tw_warnings *warnings,
                           tw_error *error);

/* A string comes in runs, one for each font, followed by any guide to its pronunciation. Start it zeroed. */
typedef struct {
    tw_bytes text;
    bool phonetic;
} tw_rich_text;

void tw_rich_text_open(tw_rich_text *rich, const char *element);
void tw_rich_text_close(tw_rich_text *rich, const char *element, const char *text);

/* The cell for the runs so far, which are then forgotten. */
const char *tw_rich_text_take(tw_rich_text *rich, tw_arena *arena);

#endif
