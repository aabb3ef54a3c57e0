/* Weather indices from a table of daily values. */
#ifndef TW_RECORDS_WEATHER_H
#define TW_RECORDS_WEATHER_H

#include "core/stats/indices.h"
#include "server/records/observations.h"

/* From the part's table, `index`, `season`, `window`, `base`, `max_missing` and `detrend`. With no `index`,
 * the table holds yearly values already, and seasons->missing is empty. Adds `season`, and any `trends`, to
 * the reply. For a bootstrap refit the seasons are resampled, before any trend is taken out. */
tw_status tw_weather_read(const tw_inputs *inputs, const cJSON *part, const char *path, const tw_names *sites,
                          tw_seasons *seasons, cJSON *reply, tw_error *error);

#endif
