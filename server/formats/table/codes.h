/* Numbers such as -999, which stand for missing values in many files. */
#ifndef TW_FORMATS_TABLE_CODES_H
#define TW_FORMATS_TABLE_CODES_H

#include "server/formats/table/table.h"

enum {
    TW_MOST_CODES = 4
};

typedef struct {
    size_t count;
    struct {
        double value;
        size_t rows;
    } items[TW_MOST_CODES];
} tw_missing_codes;

/* Those values of a column that are spelt like a code, and lie far from all its others. Neither is enough
 * alone: -99 may be tenths of a degree, and the largest loss is often far from the rest. */
tw_missing_codes tw_find_missing_codes(const tw_table *table, size_t column);

/* Gathers those of a table's columns for one message. Start it zeroed. */
typedef struct {
    tw_missing_codes codes;
    tw_listing columns;
} tw_code_report;

void tw_report_codes(tw_code_report *report, const tw_missing_codes *codes, const char *column);

/* The message of the warning `missing_code`. `label` names the table. */
const char *tw_code_message(const tw_code_report *report, const char *label, tw_arena *arena);

/* All that, for every column. */
void tw_warn_of_missing_codes(const tw_table *table, tw_warnings *warnings);

#endif
