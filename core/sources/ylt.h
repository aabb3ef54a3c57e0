/* The source of a year loss table: an event is given, with its year. It draws no random numbers. */
#ifndef TW_SOURCES_YLT_H
#define TW_SOURCES_YLT_H

#include "core/sources/footprints.h"

typedef struct {
    size_t unit_count;
    const tw_unit *units;
    tw_footprints events; /* year by year, in the order in which they happen */
    tw_given_years years;
} tw_year_table;

/* The arrays must outlive the source. */
tw_status tw_ylt_source(const tw_year_table *table, tw_arena *arena, const tw_event_source **source,
                        tw_error *error);

#endif
