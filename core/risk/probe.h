/* Finds which inputs make each site's loss large, without sampling: the dependence is run once for each
 * input, with that one raised, and the sites' normal scores show what it moves. */
#ifndef TW_RISK_PROBE_H
#define TW_RISK_PROBE_H

#include "core/risk/events.h"
#include "core/risk/moves.h"

/* Whether each loss of the source is a function of its site's uniform, and the inputs are few enough. */
bool tw_can_probe(const tw_event_source *source);

size_t tw_site_count(const tw_event_source *source);

/* Fills a direction for each site of the first plan's source, towards its bad side. One that no input moves
 * is left empty. */
tw_status tw_probe_sites(tw_events *events, tw_arena *arena, tw_direction *directions, tw_error *error);

/* Scales a direction to length 1, unless it is empty. */
void tw_normalise(tw_direction *direction);

#endif
