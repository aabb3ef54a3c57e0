/* The source in which an event is a past event's footprint, at a size drawn from the fitted totals. It never
 * hits a site that the record does not.
 *
 * The past events are ranked by size, in bands of ten or more. A drawn total takes the footprint of an event
 * of its band, with a chance in proportion to that event's own total. Each band is given as much of the
 * totals' mean as its events have, so every site keeps its mean. */
#ifndef TW_SOURCES_RECORD_H
#define TW_SOURCES_RECORD_H

#include "core/sources/footprints.h"
#include "core/stats/laws/spliced.h"

typedef struct {
    size_t unit_count;
    const tw_unit *units;
    size_t event_count;
    const double *totals;           /* positive, and rising */
    const size_t *starts;           /* of each event's parts, and the end of the last */
    const tw_footprint_part *parts; /* by rising unit within an event */
    tw_law law;                     /* spliced, of those totals */
    double p_zero;                  /* the share of events that cost nothing */
    double cap;                     /* on an event's total, before any factor on exposure */
    const tw_frequency *frequency;  /* NULL for one event a year */
} tw_past_events;

/* The arrays must outlive the source. */
tw_status tw_record_source(const tw_past_events *past, tw_arena *arena, const tw_event_source **source,
                           tw_error *error);

#endif
