/* How many values a year a dated series has. */
#ifndef TW_STATS_CADENCE_H
#define TW_STATS_CADENCE_H

#include <stddef.h>

#include "core/stats/calendar.h"

typedef enum {
    TW_DAILY,
    TW_MONTHLY,
    TW_YEARLY
} tw_time_step;

/* A regular series has a value for each day, month or year of its season, and a gap in it is time that was
 * not observed. Any other is a list of events, and a gap is time without one, unless it is far too long. */
typedef struct {
    bool regular;
    bool all_year;     /* it is regular, and has no season */
    tw_time_step step; /* of a regular series; otherwise the finest that the dates tell apart */
    int year_starts;   /* the month, for a yearly one */
    double per_year;
    size_t absent_years; /* whole years within it that are taken as not observed */
} tw_cadence;

/* For at least one date; they must not fall. */
tw_cadence tw_cadence_of(const tw_date *dates, size_t count);

/* Consecutive steps have consecutive numbers. */
int tw_step_number(const tw_cadence *cadence, tw_date date);

#endif
