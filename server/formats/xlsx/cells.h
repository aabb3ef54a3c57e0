/* From the stored value of a workbook's cell to its text. A date is stored as a number, and only its format
 * tells it from one. */
#ifndef TW_FORMATS_XLSX_CELLS_H
#define TW_FORMATS_XLSX_CELLS_H

#include "core/base/arena.h"

typedef struct {
    enum {
        TW_SHOWN_AS_NUMBER,
        TW_SHOWN_AS_DATE,
        TW_SHOWN_AS_TIME
    } kind;
    int digits; /* a format such as 00000 pads whole numbers, which is how identifiers keep their zeros */
} tw_cell_format;

tw_cell_format tw_built_in_format(long id);
tw_cell_format tw_custom_format(const char *code);

/* Both carry the mark of tw_xlsx_is_typed. The first gives NULL for a date that does not exist. */
const char *tw_number_cell(double value, tw_cell_format format, bool from_1904, tw_arena *arena);
const char *tw_text_cell(const char *text, tw_arena *arena);

#endif
