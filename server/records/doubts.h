/* What may be wrong with a record that can be read all the same. Each of these only warns. */
#ifndef TW_RECORDS_DOUBTS_H
#define TW_RECORDS_DOUBTS_H

#include "server/records/events.h"
#include "server/records/source.h"

/* Rows that are equal in every column. */
void tw_doubt_duplicates(const tw_source *source, const tw_record *record, tw_warnings *warnings);

/* For a record whose period is the whole of the years that its rows touch. */
void tw_doubt_ends(const tw_record *record, tw_warnings *warnings);

void tw_doubt_events(const tw_record *record, const tw_event_findings *findings, tw_warnings *warnings);

#endif
