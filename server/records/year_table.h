/* A year loss table: `year` and `loss`, with any `event`, `region`, `sample` and `weight`. */
#ifndef TW_RECORDS_YEAR_TABLE_H
#define TW_RECORDS_YEAR_TABLE_H

#include "core/sources/ylt.h"
#include "server/records/places.h"

/* The kinds of loss in a table, as Open Results Data number their curves. They are never added together. */
typedef enum {
    TW_NO_LOSSES = 0,
    TW_MEAN_LOSSES = 1,
    TW_SAMPLED_LOSSES = 2,
    TW_SAMPLE_MEANS = 4
} tw_loss_kind;

/* The first is the model; the second is any other kind that the table has. */
typedef struct {
    tw_loss_kind kinds[2];
    tw_year_table tables[2];
} tw_year_tables;

/* In the places' arena; inputs->arena is only scratch. Adds to `fit` what it found. */
tw_status tw_year_table_read(const tw_inputs *inputs, const cJSON *part, tw_places *places,
                             tw_year_tables *read, cJSON *fit, tw_error *error);

#endif
