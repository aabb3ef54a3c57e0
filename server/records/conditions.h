/* One condition of `where`: a value, a list of values, or a range. */
#ifndef TW_RECORDS_CONDITIONS_H
#define TW_RECORDS_CONDITIONS_H

#include "server/records/source.h"

/* Says for each row whether it meets the condition, whose key is its column. Refuses one that no row meets.
 */
tw_status tw_condition_test(tw_source *source, const cJSON *condition, const char *path, bool *met,
                            tw_error *error);

/* The condition of the part's `where` on a column, or NULL. */
const cJSON *tw_condition_on(const tw_source *source, const cJSON *part, size_t column);

/* Whether a row with this number would meet it; NULL allows all. */
bool tw_condition_allows(const cJSON *condition, double number);

#endif
