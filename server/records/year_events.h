/* Which rows of a year loss table make an event, and in which order a year's events happen.
 *
 * Rows of one year with the same `event` and date are one event. Outside ORD, so are those of different
 * dates, unless a region stands on several. Without a column `event`, a year whose regions each stand once is
 * one event, and in a table with any other year each row is one. Events go by their dates and then by their
 * rows. */
#ifndef TW_RECORDS_YEAR_EVENTS_H
#define TW_RECORDS_YEAR_EVENTS_H

#include "core/sources/ylt.h"
#include "server/records/source.h"

typedef struct {
    tw_source *source;
    const uint32_t *year, *unit; /* for each row, as are the next two */
    const uint8_t *kind;
    const double *loss;
    unsigned wanted; /* the kind */
    bool warns;
} tw_year_rows;

/* Fills in the table's events, and its years' `first_event` and `most_events`. */
tw_status tw_list_year_events(const tw_year_rows *rows, tw_arena *arena, tw_year_table *table,
                              tw_error *error);

#endif
