#include "core/sources/footprints.h"

#include <string.h>

size_t tw_walk_blocks(size_t units) {
    return 2 + units * sizeof(uint16_t) / (TW_BLOCK * sizeof(double));
}

static void enqueue(tw_footprint_walk *walk, size_t event, size_t part) {
    if (part == walk->all->starts[walk->footprint[event] + 1])
        return;
    uint16_t *first = &walk->first[walk->all->parts[part].unit];
    walk->waiting[event] = part;
    walk->next[event] = *first;
    *first = (uint16_t)(event + 1);
}

void tw_walk_start(tw_footprint_walk *walk, const tw_footprints *all, size_t units, double *scratch) {
    walk->all = all;
    walk->footprint = (const size_t *)(void *)scratch;
    walk->unit_count = units;
    walk->unit = 0;
    walk->first = (uint16_t *)(void *)(scratch + TW_BLOCK);
    memset(walk->first, 0, units * sizeof *walk->first);
    for (size_t event = 0; event < TW_BLOCK; event++)
        if (walk->footprint[event] != TW_NO_FOOTPRINT)
            enqueue(walk, event, all->starts[walk->footprint[event]]);
}

bool tw_walk_next(tw_footprint_walk *walk, tw_unit_losses *out) {
    while (walk->unit < walk->unit_count && walk->first[walk->unit] == 0)
        walk->unit++;
    if (walk->unit == walk->unit_count)
        return false;
    out->unit = walk->unit++;
    out->whole_block = false;
    out->count = 0;
    for (size_t listed = walk->first[out->unit]; listed > 0; out->count++) {
        const size_t event = listed - 1;
        listed = walk->next[event];
        out->event[out->count] = (uint16_t)event;
        walk->part[out->count] = walk->waiting[event];
        enqueue(walk, event, walk->waiting[event] + 1);
    }
    return true;
}

tw_status tw_plan_factors(const tw_event_source *self, const tw_case *wanted, const tw_factors *factors,
                          tw_arena *arena, const void **plan, tw_error *error) {
    (void)wanted;
    *plan = TW_COPY(arena, factors, self->unit_count);
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}
