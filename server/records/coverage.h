/* The time that a table still covers when rows are left out. Choosing one peril or country does not shorten a
 * record, though its first event may come late; a condition on time does. */
#ifndef TW_RECORDS_COVERAGE_H
#define TW_RECORDS_COVERAGE_H

#include "server/records/period.h"
#include "server/records/source.h"

/* Call it before any row is left out. */
tw_status tw_find_coverage(tw_source *source, const cJSON *conditions, tw_error *error);

/* Call it before `skip_missing` leaves out the rows that are not kept. */
void tw_note_skipped(tw_source *source, const bool *kept);

/* Moves the period's ends to what the table covers: outwards too, unless it was `given`. It keeps the days
 * from `first` to `last`, which are those of the remaining rows. */
void tw_cover_period(const tw_source *source, bool given, tw_date first, tw_date last, tw_period *period);

/* Whether `where` lists years, and not this one. */
bool tw_year_is_filtered(const tw_source *source, int year);

#endif
