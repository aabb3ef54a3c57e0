/* The periods of a year loss table: how many there are, quiet ones included, and their weights. */
#ifndef TW_RECORDS_YEAR_WEIGHTS_H
#define TW_RECORDS_YEAR_WEIGHTS_H

#include "core/loss/given_years.h"
#include "server/records/source.h"

#define TW_MOST_GIVEN_YEARS 20000000

/* Sets each row's period, from 0, and the `periods` and `chance_to` of `years`, which is in `arena`. */
tw_status tw_read_periods(tw_source *source, const cJSON *part, tw_arena *arena, uint32_t *row_period,
                          tw_given_years *years, tw_error *error);

/* A whole number of at most nine digits, which numbers a period or a sample. */
tw_status tw_read_label(const tw_source *source, size_t row, size_t column, int32_t *label, tw_error *error);

#endif
