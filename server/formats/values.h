/* The standard spellings of a table's values. Uploads bring other spellings into these. */
#ifndef TW_FORMATS_VALUES_H
#define TW_FORMATS_VALUES_H

#include <stdbool.h>
#include <stddef.h>

#include "core/stats/calendar.h"

/* An empty cell, or NA, N/A, NaN, null and the like. Only numbers and dates can be missing in these words:
 * in a column of names, NA is Namibia. */
bool tw_is_missing(const char *cell);

/* A finite decimal number, and nothing else. */
bool tw_parse_number(const char *cell, double *value);

/* YYYY-MM-DD with an optional time, YYYY-MM, YYYYMMDD or YYYY. The parts that it lacks, or gives as
 * unknown as in 1889-06-00, are 0. */
bool tw_parse_date(const char *cell, tw_date *date);

/* YYYYMM, from 1500 to 2199. Only for a column that is known to hold dates. */
bool tw_parse_year_month(const char *cell, tw_date *date);

/* Either of those, for a cell that is meant to be a date. */
bool tw_parse_any_date(const char *cell, tw_date *date);

/* From 1 to 12 for three letters or more of an English name; otherwise 0. */
int tw_month_named(const char *text, size_t length);

typedef struct {
    char text[32];
} tw_number_text;

/* The shortest of 15, 16 and 17 digits that reads back as the same double. cJSON's own printer does not. */
tw_number_text tw_format_number(double value);

#endif
