/* Dated losses as events, and events as yearly counts. */
#ifndef TW_MODEL_EVENTS_H
#define TW_MODEL_EVENTS_H

#include "core/stats/counts.h"
#include "server/model/source.h"

typedef struct {
    size_t count;
    tw_date *dates; /* of each event's first day, rising */
    size_t rows;
    size_t *row_event; /* TW_ABSENT for a row with no loss, or of an excluded event */
    double *row_loss;  /* NaN if the table has no losses */
    int first_year, last_year;
} tw_event_list;

/* From the columns `date`, and optionally `loss`, `event` and `name`. Consecutive days with losses make one
 * event, unless the part's `merge_days` is false. Its `exclude` names events by name or by any of their days.
 */
tw_status tw_events_read(const tw_inputs *inputs, const cJSON *part, tw_source *source, tw_event_list *events,
                         tw_error *error);

typedef struct {
    int first_year;
    size_t years;
    double *counts;
} tw_year_counts;

/* Over the part's `years`, or else from the first to the last that the table has. */
tw_status tw_count_events(const tw_inputs *inputs, const cJSON *part, const tw_event_list *events,
                          tw_year_counts *counts, tw_error *error);

/* The part's own table: events, or `year` and `count`. For the second, events->count is 0. */
tw_status tw_counts_read(const tw_inputs *inputs, const cJSON *part, const char *path, tw_event_list *events,
                         tw_year_counts *counts, tw_error *error);

void tw_put_line(cJSON *parent, const char *key, const tw_line *line);

/* Adds `first_year`, `counts`, `events`, `dispersion_test` and `poisson_trend`. */
void tw_put_count_fit(cJSON *object, const tw_year_counts *counts, const tw_count_fit *fit);

#endif
