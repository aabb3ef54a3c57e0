/* Brings the numbers and dates of an uploaded table into the standard spellings of values.h.
 *
 * A column changes only if every value in it can be read the same way. Where two readings remain, the upload
 * is refused, and the message names the option that settles it. */
#ifndef TW_FORMATS_TABLE_SPELLINGS_H
#define TW_FORMATS_TABLE_SPELLINGS_H

#include "server/formats/table/table.h"

/* How a file's numbers were read, so that those of several can be held to one way. */
typedef struct {
    bool comma;   /* some had a decimal comma */
    bool assumed; /* in some column such as 1.234, nothing showed that the point is for decimals */
} tw_decimals;

/* `decimal` is '.', ',' or 0 for unknown. With `doubt_points`, as in a file with semicolons, 1.234 may be a
 * thousand and more. */
tw_status tw_standardise_numbers(tw_table *table, char decimal, bool doubt_points, tw_decimals *used,
                                 tw_warnings *warnings, tw_error *error);

typedef enum {
    TW_ORDER_UNKNOWN,
    TW_DAY_FIRST,
    TW_MONTH_FIRST,
    TW_YEAR_FIRST /* needs saying only where years have two digits */
} tw_date_order;

/* Years of two digits lie in the hundred years from `century`. If that is 0, they stay as they are. */
tw_status tw_standardise_dates(tw_table *table, tw_date_order order, int century, tw_warnings *warnings,
                               tw_error *error);

/* Whether the cell would be a date, if its century were known. */
bool tw_lacks_century(const char *cell);

/* Changes nothing: 'Tyrol' and 'TYROL' may really be two places. */
tw_status tw_warn_of_similar_names(const tw_table *table, tw_warnings *warnings, tw_error *error);

/* The same for one column. `row_numbers` may be NULL, if the rows count from 1. */
tw_status tw_warn_of_similar_names_in(const tw_table *table, size_t column, const size_t *row_numbers,
                                      tw_warnings *warnings, tw_error *error);

/* A spreadsheet's last row of sums would pass for the largest observation of all. */
void tw_warn_of_total_row(const tw_table *table, tw_warnings *warnings);

#endif
