/* From the body of an upload to a table. */
#ifndef TW_FORMATS_UPLOAD_H
#define TW_FORMATS_UPLOAD_H

#include "server/formats/table/table.h"

typedef struct {
    const cJSON *options; /* a validated UploadQuery, or NULL */
    size_t most; /* the bytes that the body may decompress to, and that several files may hold together */
    const tw_table *earlier;          /* the table to append to, or NULL */
    const cJSON *earlier_description; /* the reply that stored it */
} tw_upload;

/* Makes one table of all the body's files, whose formats are told from their content. Adds `files` and
 * `other_sheets` to the description, where they apply. The table lives in the arena of the warnings, which
 * must be the thread's JSON arena too. */
tw_status tw_upload_take(const tw_upload *upload, tw_text body, tw_table *table, cJSON *description,
                         tw_warnings *warnings, tw_error *error);

/* The same for a body that can be trusted. */
tw_status tw_upload_read(tw_text body, const cJSON *options, tw_table *table, tw_warnings *warnings,
                         tw_error *error);

#endif
