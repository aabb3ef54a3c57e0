/* The course of the method "compound": whether it suits a query, and how many events each stage draws, and
 * how. A stage's `samples` are years' worth of events. Nothing here depends on the clock or the cache. */
#ifndef TW_RISK_EVALUATE_COMPOUNDING_H
#define TW_RISK_EVALUATE_COMPOUNDING_H

#include "core/risk/single_events.h"
#include "server/risk/plan/plan.h"

typedef struct {
    bool listed;  /* nothing is drawn */
    double rate;  /* the most events a year in any plan */
    bool steered; /* by importance sampling */
    bool tried_steering;
    uint64_t samples; /* of the next stage */
    uint64_t most_samples;
} tw_compounding;

/* False if it would be wrong, or no faster than simulating years. */
bool tw_start_compounding(const tw_query *query, tw_compounding *course);

uint64_t tw_events_to_draw(const tw_compounding *course, uint64_t samples);

/* Sets up a further stage, or returns false. `needs` are the greatest of any cell in the last one. The next
 * extends that one, unless `steered` has changed. */
bool tw_continue_compounding(const tw_query *query, const tw_event_needs *needs, tw_compounding *course);

/* What sets its entries in the cache apart from those of years. */
const char *tw_compounding_key(const tw_query *query, const tw_compounding *course);

#endif
