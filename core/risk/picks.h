/* A part of a proposal that draws a table's events with chances of its own, wherever they stand in the table.
 */
#ifndef TW_RISK_PICKS_H
#define TW_RISK_PICKS_H

#include "core/numeric/optimise.h"
#include "core/sources/source.h"

typedef struct tw_picks {
    tw_ranking events;
    double share;       /* of all draws; they take the highest choices */
    double *density;    /* for each event, the share of all draws that pick it, over its own chance */
    double *cumulative; /* the share that pick it or an earlier one */
} tw_picks;

/* The chances of exceedance that give an event: above `low`, and up to `high`. */
static inline tw_interval tw_ranked_span(const tw_ranking *ranking, size_t event) {
    return (tw_interval){event > 0 ? ranking->beyond[event - 1] : 0, ranking->beyond[event]};
}

/* Whether a sample with this folded choice is one of theirs. */
bool tw_is_picked(const tw_picks *picks, double choice);

/* Moves input 0 of those samples in a block to the event that each picks. */
void tw_picks_apply(const tw_picks *picks, const double *choices, double *inputs);

void tw_picks_add_density(const tw_picks *picks, const double *inputs, double *density);

#endif
