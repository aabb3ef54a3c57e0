/* The source of an event loss table: an event is a row picked by its rate, with secondary uncertainty.
 *
 * A loss with an SD is its exposure times a beta variable. The normal scores of one event's losses are
 * loading * Z + sqrt(1 - loading^2) * their own, so that correlated SDs add up as they are meant to. */
#ifndef TW_SOURCES_ELT_H
#define TW_SOURCES_ELT_H

#include "core/sources/footprints.h"
#include "core/stats/beta_quantile.h"

typedef struct {
    double exposure; /* the most that it can cost; infinite if not known */
    double loading;
    tw_beta beta; /* zeroed if the loss is certain */
} tw_secondary;

typedef struct {
    size_t unit_count;
    const tw_unit *units;
    tw_footprints events;          /* mean losses; by falling total, for importance sampling */
    const double *rates;           /* positive */
    const tw_secondary *secondary; /* NULL, or for each part */
    const tw_frequency *frequency;
} tw_event_table;

/* The arrays must outlive the source. */
tw_status tw_elt_source(const tw_event_table *table, tw_arena *arena, const tw_event_source **source,
                        tw_error *error);

#endif
