/* Events as yearly counts. */
#ifndef TW_RECORDS_COUNTS_H
#define TW_RECORDS_COUNTS_H

#include "core/stats/counts.h"
#include "server/records/dated.h"

/* Over the part's `years`, or else the record's period. */
tw_status tw_count_events(const tw_inputs *inputs, const cJSON *part, const tw_record *record,
                          tw_year_counts *counts, tw_error *error);

/* The part's own table: events, or `year` and `count`. For the second, the record has no rows. */
tw_status tw_counts_read(const tw_inputs *inputs, const tw_record_rules *rules, const char *path,
                         tw_record *record, tw_year_counts *counts, tw_error *error);

/* Whether the part's table is of the second kind. */
tw_status tw_holds_counts(const tw_inputs *inputs, const cJSON *part, const char *path, bool *holds,
                          tw_error *error);

void tw_put_line(cJSON *parent, const char *key, const tw_line *line);

/* Adds `first_year`, `counts`, `events`, `dispersion_test` and `poisson_trend`. */
void tw_put_count_fit(cJSON *object, const tw_year_counts *counts, const tw_count_fit *fit);

#endif
