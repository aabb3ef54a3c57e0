/* Which columns of a wide table are labels, and which are series. */
#ifndef TW_RECORDS_WIDE_H
#define TW_RECORDS_WIDE_H

#include "server/records/source.h"

/* Marks the label columns as used, and returns the one most like a date, or TW_ABSENT. None of `sites`, which
 * may be NULL, is a label. */
size_t tw_find_labels(tw_source *source, const tw_names *sites);

/* Lists the columns that are still unused. Those of text, and a total, are left out with a warning. */
tw_status tw_list_series(tw_source *source, bool for_model, tw_names *names, tw_error *error);

/* Whether a header begins or ends with the word, in any case. */
bool tw_has_word(const char *name, const char *word);

#endif
