/* One condition of `where`: a value, a list of values, or a range. */
#ifndef TW_RECORDS_CONDITIONS_H
#define TW_RECORDS_CONDITIONS_H

#include "server/records/source.h"

/* Says for each row whether it meets the condition, whose key is its column. Refuses one that no row meets.
 */
tw_status tw_condition_test(tw_source *source, const cJSON *condition, const char *path, bool *met,
                            tw_error *error);

#endif
