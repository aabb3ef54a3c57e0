#include "core/risk/probe.h"

#include <math.h>

#include "core/numeric/arrays.h"
#include "core/numeric/linear.h"
#include "core/stats/laws/law.h"

enum {
    MOST_INPUTS = 8192, /* the probes take as long as that many samples */
    MOST_IN_A_DIRECTION = 24,
    PROBES_IN_A_BLOCK = TW_BLOCK - 1 /* the last sample has no input raised */
};

/* In normal scores. Sites are tied more closely in the tail, so the probes start from a mildly bad event. */
#define START 0.4
#define STEP 1.5
#define LEAST_SLOPE 0.04

size_t tw_site_count(const tw_event_source *source) {
    return source->units[source->unit_count - 1].site + 1;
}

bool tw_can_probe(const tw_event_source *source) {
    return source->type->bad_side && source->unit_count > 0 && source->inputs <= MOST_INPUTS &&
           source->type->bad_side(source, source->units[0].site) != 0;
}

void tw_normalise(tw_direction *direction) {
    const double length = sqrt(tw_dot(direction->count, direction->weights, direction->weights));
    for (size_t i = 0; i < direction->count; i++)
        direction->weights[i] /= length;
}

static void keep_if_large(tw_direction *direction, size_t input, double slope) {
    size_t at = direction->count;
    if (at == MOST_IN_A_DIRECTION) {
        at = 0;
        for (size_t i = 1; i < MOST_IN_A_DIRECTION; i++)
            at = fabs(direction->weights[i]) < fabs(direction->weights[at]) ? i : at;
        if (fabs(slope) <= fabs(direction->weights[at]))
            return;
    } else {
        direction->count++;
    }
    direction->inputs[at] = input;
    direction->weights[at] = slope;
}

/* The side that is bad for most units. */
static double usual_side(const tw_event_source *source) {
    double sum = 0;
    for (size_t unit = 0; unit < source->unit_count; unit++)
        sum += source->type->bad_side(source, source->units[unit].site);
    return sum < 0 ? -1 : 1;
}

static void probe_block(tw_events *events, size_t first, tw_direction *directions) {
    const tw_event_source *source = events->run->plans[0].source;
    const double side = usual_side(source);
    const size_t count =
        source->inputs - first < PROBES_IN_A_BLOCK ? source->inputs - first : PROBES_IN_A_BLOCK;
    _Alignas(64) double scores[TW_BLOCK] = {side * START, side * (START + STEP)};
    tw_arrays()->from_normal(TW_MAX_LANES, scores, scores);
    for (size_t i = 0; i < source->inputs * TW_BLOCK; i++)
        events->inputs[i] = scores[0];
    for (size_t k = 0; k < count; k++)
        events->inputs[(first + k) * TW_BLOCK + k] = scores[1];
    const double *uniforms = tw_events_draw_uniforms(events);
    for (size_t site = 0; site < tw_site_count(source); site++) {
        const double scale = source->type->bad_side(source, site) * side / STEP;
        tw_arrays()->to_normal(TW_BLOCK, uniforms + site * TW_BLOCK, scores);
        for (size_t k = 0; k < count; k++) {
            const double slope = scale * (scores[k] - scores[PROBES_IN_A_BLOCK]);
            if (fabs(slope) > LEAST_SLOPE && isfinite(slope))
                keep_if_large(&directions[site], first + k, slope);
        }
    }
}

tw_status tw_probe_sites(tw_events *events, tw_arena *arena, tw_direction *directions, tw_error *error) {
    const tw_event_source *source = events->run->plans[0].source;
    const size_t sites = tw_site_count(source);
    for (size_t site = 0; site < sites; site++)
        directions[site] = (tw_direction){.inputs = TW_NEW(arena, size_t, MOST_IN_A_DIRECTION),
                                          .weights = TW_NEW(arena, double, MOST_IN_A_DIRECTION)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t first = 0; first < source->inputs; first += PROBES_IN_A_BLOCK)
        probe_block(events, first, directions);
    for (size_t site = 0; site < sites; site++)
        tw_normalise(&directions[site]);
    return TW_OK;
}
