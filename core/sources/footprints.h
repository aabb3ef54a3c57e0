/* Events whose losses are listed, unit by unit. */
#ifndef TW_SOURCES_FOOTPRINTS_H
#define TW_SOURCES_FOOTPRINTS_H

#include "core/sources/source.h"

#define TW_NO_FOOTPRINT SIZE_MAX

typedef struct {
    size_t unit;
    double loss;
} tw_footprint_part;

typedef struct {
    size_t count;
    const size_t *starts;           /* of each event's parts, and the end of the last */
    const tw_footprint_part *parts; /* by rising unit within an event */
} tw_footprints;

/* Goes through the parts of a block's events, one unit at a time. The events wait in a list for each unit,
 * each with the next part of its footprint. */
typedef struct {
    const tw_footprints *all;
    const size_t *footprint;
    size_t unit_count, unit;
    uint16_t *first; /* for each unit: 1 + an event, or 0 */
    uint16_t next[TW_BLOCK];
    size_t waiting[TW_BLOCK];
    size_t part[TW_BLOCK]; /* behind each of the unit's losses */
} tw_footprint_walk;

/* A walk takes this many blocks of scratch. The first holds each event's footprint, which the source picks.
 */
size_t tw_walk_blocks(size_t units);

void tw_walk_start(tw_footprint_walk *walk, const tw_footprints *all, size_t units, double *scratch);

/* Fills in the next unit that is hit, and its events, but not their losses. False if there is none. */
bool tw_walk_next(tw_footprint_walk *walk, tw_unit_losses *out);

/* The `plan` of a source whose plan is just each unit's tw_factors. */
tw_status tw_plan_factors(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                          tw_arena *arena, const void **plan, tw_error *error);

#endif
