/* Dates that a table of observations may have, though its reader can do without. */
#ifndef TW_RECORDS_DATE_LABELS_H
#define TW_RECORDS_DATE_LABELS_H

#include "server/records/source.h"

/* Whether every row has a date: in the column of labels; or else in another of dates, or that of the year,
 * which then takes its place. Warns if only most of them do. */
bool tw_find_date_labels(const tw_source *source, size_t *label_column);

/* Of a table that holds several gauges' series one below the other, and is read as one. */
void tw_warn_of_stacking(const tw_source *source, size_t label_column);

#endif
