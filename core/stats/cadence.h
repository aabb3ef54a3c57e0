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
 * not observed. So it is in a steady one, such as of weeks, working days or hours. Any other is a list of
 * events, and a gap is time without one, unless it is far too long. */
typedef struct {
    bool regular;
    bool steady;       /* it is regular, or is read at some other fixed pace */
    bool all_year;     /* it is regular, and has no season */
    tw_time_step step; /* of a regular series; otherwise the finest that the dates tell apart */
    int year_starts;   /* the month, for a yearly one */
    double per_year;
    size_t absent_years; /* whole years within it that are taken as not observed */
} tw_cadence;

/* For at least one date; they must not fall. */
tw_cadence tw_cadence_of(const tw_date *dates, size_t count);

/* Where the kind is known: a regular series with the step and first month of `cadence`, or a list of events.
 */
tw_cadence tw_regular_cadence(tw_cadence cadence, const tw_date *dates, size_t count);
tw_cadence tw_cadence_of_events(const tw_date *dates, size_t count);

/* How many of the calendar's months ever occur. */
double tw_months_in(const tw_date *dates, size_t count);

/* Whether a calendar month occurs in under half as many years as another. */
bool tw_has_uneven_seasons(const tw_date *dates, size_t count);

/* Consecutive steps have consecutive numbers. */
int tw_step_number(const tw_cadence *cadence, tw_date date);

#endif
