/* The cache's keys, in the thread's JSON arena. */
#ifndef TW_RISK_EVALUATE_KEYS_H
#define TW_RISK_EVALUATE_KEYS_H

#include "server/risk/plan/plan.h"
#include "server/store/cache.h"

/* All that a histogram depends on, but for its cell and its number of samples. */
const char *tw_settings_key(const tw_query *query, bool steered);

/* `prefix` holds the settings, the number of samples, and whatever else sets the run apart. */
tw_cache_entry tw_cell_entry(const tw_built_model *model, const tw_run *run, size_t index, const char *prefix,
                             const tw_bytes *histogram);

#endif
