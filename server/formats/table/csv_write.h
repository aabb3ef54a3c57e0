/* CSV replies. */
#ifndef TW_FORMATS_TABLE_CSV_WRITE_H
#define TW_FORMATS_TABLE_CSV_WRITE_H

#include "server/formats/json/json.h"

/* Quotes the text if it needs it. Text that a spreadsheet would run as a formula gets an apostrophe first. */
void tw_csv_text(const char *text, tw_bytes *out);

/* Writes an array of objects as a table. A nested object adds columns under its name, an interval `x_ci`
 * becomes `x_low` and `x_high`, and another list of values is joined by semicolons. A nested array of objects
 * gives a line for each, with the outer values repeated. */
void tw_csv_records(const cJSON *records, tw_bytes *out);

#endif
