/* Dates from several columns: "date": ["Year", "Month", "Day"]. */
#ifndef TW_RECORDS_JOINED_DATES_H
#define TW_RECORDS_JOINED_DATES_H

#include "server/records/source.h"

#define TW_MOST_JOINED_DATES 2 /* `date` and `month` */

/* For each list in the source's mapping, adds a column of dates and maps the role to that. The parts go from
 * the year down, and the first may hold the month too. A date ends where a part is missing or 0. */
tw_status tw_join_dates(tw_source *source, tw_error *error);

#endif
