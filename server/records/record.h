/* A record: dated losses, read once. It settles which rows make an event, which years it covers, and at what
 * prices, so that severity, frequency, dependence and the analyses cannot count different events. */
#ifndef TW_RECORDS_RECORD_H
#define TW_RECORDS_RECORD_H

#include "server/records/source.h"

typedef struct {
    size_t rows;
    tw_date *row_date;
    double *row_loss;  /* at the part's `prices`; NaN if the table has no losses */
    size_t *row_event; /* TW_ABSENT for a row with no loss, or one that is left out */
    size_t count;      /* of events */
    tw_date *dates;    /* of each event's first day, rising */
    int first_year, last_year;
} tw_record;

/* From the columns `date`, and optionally `loss`, `event` and `name`. Consecutive days with losses make one
 * event, unless the part's `merge_days` is false. Its `exclude` names events by name or by any of their days.
 */
tw_status tw_record_read(const tw_inputs *inputs, const cJSON *part, tw_source *source, tw_record *record,
                         tw_error *error);

/* The first two steps of that, for a reader that leaves out rows between them by setting their losses to 0.
 */
tw_status tw_record_read_rows(const tw_inputs *inputs, const cJSON *part, tw_source *source,
                              tw_record *record, tw_error *error);
tw_status tw_record_group(tw_record *record, bool merge_days, tw_arena *arena, tw_error *error);

#endif
