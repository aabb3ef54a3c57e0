/* The source in which a dependence gives each site a uniform, and a severity turns that into losses. */
#ifndef TW_SOURCES_COPULA_H
#define TW_SOURCES_COPULA_H

#include "core/loss/hurdle.h"
#include "core/loss/severity.h"
#include "core/sources/source.h"

typedef struct {
    const tw_dependence *dependence;
    const tw_severity *severity;
    const tw_frequency *frequency; /* NULL for one event a year */
    const tw_hurdle *hurdle; /* if not NULL, an event is a storm day, on which a site may have many claims */
    const tw_dependence
        *within;       /* ties the claims at one site by its `claims`; NULL if they are independent */
    double share_seen; /* as in tw_event_source; 0 stands for 1. The severity allows for it, and the frequency
                          does not */
} tw_copula_parts;

/* The parts must outlive the source. */
tw_status tw_copula_source(tw_copula_parts parts, tw_arena *arena, const tw_event_source **source,
                           tw_error *error);

#endif
