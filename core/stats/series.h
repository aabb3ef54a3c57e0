/* Dated observations, and what is done to them before a fit. */
#ifndef TW_STATS_SERIES_H
#define TW_STATS_SERIES_H

#include "core/base/warnings.h"
#include "core/numeric/matrix.h"
#include "core/stats/calendar.h"

typedef struct {
    tw_matrix values;
    const char *const *names; /* of the columns */
    tw_date *dates;           /* of the rows, rising; NULL if they were not needed */
    bool of_events; /* the rows are block maxima of a list of events, so a block without a row was quiet */
} tw_series;

typedef struct {
    bool by_month;
    int year_starts; /* the month, from 1 to 12. A year is named for the calendar year in which it ends */
} tw_block_rule;

/* Replaces the rows by the maxima of each month or year. A block with less than 80% of the usual number of
 * values could well lack its flood, and becomes missing. Series that hold only peaks pair by
 * their blocks, whatever their dates. In a list of events a block with few is quiet, and counts, unless it is
 * the first or last and has far too few. */
tw_status tw_block_maxima(tw_series *series, tw_block_rule rule, tw_arena *arena, tw_warnings *warnings,
                          tw_error *error);

/* Leaves out the rows with a gap, and their dates if there are any. */
void tw_keep_complete_dates(tw_series *series);

/* Takes from each value the mean of its calendar month, and divides by that month's standard deviation. */
tw_status tw_deseasonalise(tw_series *series, tw_error *error);

#endif
