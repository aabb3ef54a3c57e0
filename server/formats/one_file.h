/* From one file to a table in the standard spellings. */
#ifndef TW_FORMATS_ONE_FILE_H
#define TW_FORMATS_ONE_FILE_H

#include "server/formats/envelope.h"
#include "server/formats/names.h"
#include "server/formats/table/spellings.h"

typedef struct {
    tw_names other_sheets; /* empty for a file that is not a workbook */
    tw_decimals decimals;
} tw_file_notes;

/* As tw_upload_take. */
tw_status tw_file_read(tw_text bytes, const cJSON *options, tw_budget *budget, tw_table *table,
                       tw_file_notes *notes, tw_warnings *warnings, tw_error *error);

#endif
