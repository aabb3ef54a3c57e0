/* Which entries of a record make an event.
 *
 * A name decides that where there is one. Otherwise the losses of one day are an event, and of consecutive
 * days if those merge. Losses dated only by month or year are one event for each, unless over a tenth of them
 * repeat a site there: then the table is a list of events, and each row is one.
 *
 * A name that comes again after a long pause is another event's. One that is spread over the years, such as
 * "Hail", names a kind of event, and decides nothing. */
#ifndef TW_RECORDS_EVENTS_H
#define TW_RECORDS_EVENTS_H

#include "server/records/record.h"

typedef struct {
    size_t repeats;       /* entries whose site and month or year another has too */
    bool split;           /* so that each row is an event */
    size_t reused, kinds; /* names that come again, and names of a kind of event */
    size_t reused_row;
    size_t days, day_events; /* the days with unnamed losses, and the events that they make */
    size_t long_events;
    size_t longest_row; /* the last row of the event that lasts longest */
} tw_event_findings;

/* An event that lasts longer than this is doubtful, and such a pause ends it. */
#define TW_LONG_EVENT_DAYS 180

/* Fills in the events, in no order yet, and each entry's event and year. The period must have its month. In a
 * `wide` table, a row without a name is an event of its own. */
tw_status tw_find_events(tw_record *record, bool merge_days, bool wide, tw_arena *arena,
                         tw_event_findings *findings, tw_error *error);

/* Keeps the marked events, adds `more` that no entry belongs to, and puts all in order of their dates. */
tw_status tw_keep_events(tw_record *record, const bool *kept, const tw_past_event *more, size_t more_count,
                         tw_arena *arena, tw_error *error);

#endif
