/* Tables of observations: wide, with a label and then a column for each site, or long, with `date`, `site`
 * and `value`. */
#ifndef TW_RECORDS_OBSERVATIONS_H
#define TW_RECORDS_OBSERVATIONS_H

#include "core/stats/series.h"
#include "server/records/source.h"

#define TW_MOST_SERIES 5000

typedef struct {
    const tw_names *sites; /* the series to read, in this order; NULL for all */
    bool warn_of_others;   /* for a model, which also does without those of `sites` that the table lacks */
    bool dates_repeat;     /* as those of single losses may, without a warning */
    bool own_dates;        /* of a long table, only those of `sites` */
    int date_parts;        /* as for tw_source_date; 0 if the rows need no dates */
    bool dates_if_any;     /* rows that need none still get theirs, if they all have one */
} tw_series_wanted;

/* Also applies the part's `block_maxima`, `year_starts` and `deseasonalise`. */
tw_status tw_observations_read(const tw_inputs *inputs, const cJSON *part, const char *path,
                               tw_series_wanted wanted, tw_series *series, tw_error *error);

#endif
