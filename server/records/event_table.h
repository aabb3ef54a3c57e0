/* An event loss table: `event`, `rate` and `loss`, with any `region`, `exposure` and SDs. */
#ifndef TW_RECORDS_EVENT_TABLE_H
#define TW_RECORDS_EVENT_TABLE_H

#include "core/sources/elt.h"
#include "server/records/places.h"

/* Fills in all but the frequency, in the places' arena; inputs->arena is only scratch. Adds to `fit` what it
 * found. */
tw_status tw_event_table_read(const tw_inputs *inputs, const cJSON *part, tw_places *places,
                              tw_event_table *table, cJSON *fit, tw_error *error);

#endif
