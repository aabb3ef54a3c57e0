/* Brings the numbers and dates of an uploaded table into the standard spellings of values.h.
 *
 * A column changes only if every value in it can be read the same way. Where two readings remain, the upload
 * is refused, and the message names the option that settles it. */
#ifndef TW_FORMATS_TABLE_SPELLINGS_H
#define TW_FORMATS_TABLE_SPELLINGS_H

#include "server/formats/table/table.h"

/* `decimal` is '.', ',' or 0 for unknown. With `doubt_points`, as in a file with semicolons, 1.234 may be a
 * thousand and more. */
tw_status tw_standardise_numbers(tw_table *table, char decimal, bool doubt_points, tw_warnings *warnings,
                                 tw_error *error);

typedef enum {
    TW_ORDER_UNKNOWN,
    TW_DAY_FIRST,
    TW_MONTH_FIRST
} tw_date_order;

tw_status tw_standardise_dates(tw_table *table, tw_date_order order, tw_warnings *warnings, tw_error *error);

/* Changes nothing: 'Tyrol' and 'TYROL' may really be two places. */
tw_status tw_warn_of_similar_names(const tw_table *table, tw_warnings *warnings, tw_error *error);

/* A spreadsheet's last row of sums would pass for the largest observation of all. */
void tw_warn_of_total_row(const tw_table *table, tw_warnings *warnings);

#endif
