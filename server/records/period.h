/* The time that a record covers, in years that may begin with any month. */
#ifndef TW_RECORDS_PERIOD_H
#define TW_RECORDS_PERIOD_H

#include "core/stats/calendar.h"
#include "server/formats/json/json.h"

typedef struct {
    int starts;       /* the month. A year is named for the calendar year in which it ends */
    tw_date from, to; /* the first day and the last */
    int first_year;
    size_t years;
    double *cover; /* the share of each year that lies within it; 0 for a year of which nothing is known */
} tw_period;

/* Sets `starts`, and with a `period` also `from` and `to`. Either field may be NULL. A period of whole years
 * that begins on the first of a month gives the month, unless `year_starts` does. */
tw_status tw_period_read(const cJSON *period, const cJSON *year_starts, tw_period *result, tw_error *error);

/* Sets `from` and `to` to the ends of these years. */
void tw_period_span(tw_period *period, int first_year, int last_year);

/* Fills in the rest. */
tw_status tw_period_divide(tw_period *period, tw_arena *arena, tw_error *error);

/* A date that is a year alone stands for the year of that name. */
int tw_year_of(const tw_period *period, tw_date date);

/* As tw_day_number, for the middle of a date that lacks its day or month. */
int tw_middle_day(const tw_period *period, tw_date date);

/* 0 for a year outside it. */
double tw_cover_of(const tw_period *period, int year);

/* With as many parts as it has. */
const char *tw_date_text(tw_date date, tw_arena *arena);

#endif
