/* From a table to a record: first its entries, and then its events and period. */
#ifndef TW_RECORDS_DATED_H
#define TW_RECORDS_DATED_H

#include "server/records/record.h"
#include "server/records/source.h"

typedef struct {
    const cJSON *part; /* with any `period`, `year_starts`, `absent_years`, `min_loss`, `prices`, `merge_days`
                          and `exclude` */
    const cJSON *also; /* NULL, or a frequency that counts the same events, whose fields stand in for those
                          that the part lacks */
    bool counted;      /* the model has a frequency that counts events, so a row is not a year */
    bool claims;       /* days never merge, and `exclude` is the caller's business */
    bool wide;
    int last_year; /* the record is cut off after this, unless it is 0 */
} tw_record_rules;

/* The first of the part's fields that only dated losses can use; NULL if it has none. */
const char *tw_record_field(const cJSON *part);

/* The column `date`, or else `year`; TW_ABSENT if there is neither. */
size_t tw_date_column(tw_source *source);

/* An entry for each row, from its date and any `loss` and `event`. Sites are left to the caller. */
tw_status tw_record_read_rows(tw_source *source, tw_record *record, tw_error *error);

/* Brings the entries to the wanted prices. */
tw_status tw_record_reprice(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                            tw_record *record, tw_error *error);

/* Finds the events and the period, and leaves out what the rules ask for. */
tw_status tw_record_settle(const tw_inputs *inputs, const tw_record_rules *rules, tw_source *source,
                           tw_record *record, tw_error *error);

/* Whether `other` reads the rows of `part`, and gives no column another role. */
bool tw_same_table(const cJSON *part, const cJSON *other);

#endif
