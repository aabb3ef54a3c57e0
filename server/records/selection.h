/* Which rows of a source count: `where` and `skip_missing`. */
#ifndef TW_RECORDS_SELECTION_H
#define TW_RECORDS_SELECTION_H

#include "server/records/source.h"

/* Takes the other rows out of the source's table, and counts them in a warning. Refuses to leave none. Marks
 * the needed columns in any case. `path` is empty, or ends with a point. */
tw_status tw_select_rows(tw_source *source, const cJSON *part, const char *path, const tw_names *roles,
                         tw_error *error);

#endif
