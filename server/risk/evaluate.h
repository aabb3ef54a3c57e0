/* The figures for a query: from the cache where it has the histogram, and otherwise by simulation.
 *
 * Both ways end in the same encoded histogram, so an answer never depends on what the cache held. A tolerance
 * is met by a sequence of ordinary runs, each sized from the one before; the answer is that of the last. */
#ifndef TW_RISK_EVALUATE_H
#define TW_RISK_EVALUATE_H

#include "core/risk/measures.h"
#include "server/risk/query.h"
#include "server/store/cache.h"

typedef struct {
    tw_estimate mean;
    double sd;
    double effective_samples;
    tw_tail *tails; /* for each level */
} tw_figures;

typedef struct {
    bool complete; /* false only if simulation was needed and not allowed */
    bool simulated;
    uint64_t samples;
    double widest; /* the largest half-width of a VaR interval, relative to the VaR */
    tw_figures *cells;
} tw_evaluation;

/* With `runner` NULL, looks only in the cache. The query must have its plans. */
tw_status tw_evaluate(tw_cache *cache, const tw_query *query, const tw_runner *runner,
                      tw_evaluation *evaluation, tw_error *error);

#endif
