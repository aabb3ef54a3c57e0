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

/* Programs agree on the days from March 1900, but not on those before. */
typedef enum {
    TW_DAYS_OF_EXCEL, /* 1 is 1 January 1900, and 60 a 29 February that never was; -1 is 29 December 1899 */
    TW_DAYS_OF_XLSXWRITER, /* the same, but -1 is 30 December */
    TW_DAYS_OF_CALC,       /* LibreOffice's: 1 is 31 December 1899, and no day is false */
    TW_DAYS_FROM_1904
} tw_day_count;

/* Both carry the mark of tw_xlsx_is_typed. The first gives NULL for a date that does not exist. */
const char *tw_number_cell(double value, tw_cell_format format, tw_day_count days, tw_arena *arena);
const char *tw_text_cell(const char *text, tw_arena *arena);

#endif
