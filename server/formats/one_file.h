/* From one file to a table in the standard spellings. */
#ifndef TW_FORMATS_ONE_FILE_H
#define TW_FORMATS_ONE_FILE_H

#include "server/formats/envelope.h"
#include "server/formats/names.h"
#include "server/formats/table/table.h"

/* As tw_upload_take. `other_sheets` stays empty for a file that is not a workbook. */
tw_status tw_file_read(tw_text bytes, const cJSON *options, tw_budget *budget, tw_table *table,
                       tw_names *other_sheets, tw_warnings *warnings, tw_error *error);

#endif
