/* From the body of an upload to a table. */
#ifndef TW_FORMATS_UPLOAD_H
#define TW_FORMATS_UPLOAD_H

#include "server/formats/table/table.h"

/* The format is told from the content. `options` is a validated UploadQuery. The table lives in the arena of
 * the warnings, which must be the thread's JSON arena too. */
tw_status tw_upload_read(tw_text body, const cJSON *options, tw_table *table, tw_warnings *warnings,
                         tw_error *error);

/* The same for a body from outside: a workbook may decompress to `most` bytes. */
tw_status tw_upload_read_within(size_t most, tw_text body, const cJSON *options, tw_table *table,
                                tw_warnings *warnings, tw_error *error);

#endif
