/* A mixture for importance sampling whose thousands of components share a few sparse directions.
 *
 * A move gives the inputs' normal scores another mean and spread along one direction. That is a blend of two:
 * one that is common to a region, and one site's own. The projection on each of those is taken once, so a
 * component costs little more than an exponential. */
#ifndef TW_RISK_MOVES_H
#define TW_RISK_MOVES_H

#include <stdint.h>

#include "core/base/arena.h"

#define TW_MOST_COMMON_DIRECTIONS 64

/* Of length 1. */
typedef struct {
    size_t count;
    size_t *inputs;
    double *weights;
} tw_direction;

typedef struct {
    size_t common;            /* which of those directions */
    const tw_direction *own;  /* may be NULL */
    double of_common, of_own; /* their blend has length 1 */
    double centre, spread;
    size_t family;
    double share;
    double cumulative, log_factor; /* set by tw_moves_finish */
} tw_move;

typedef struct tw_moves {
    size_t common_count;
    const tw_direction *commons;
    size_t count;
    tw_move *items; /* those with the same `own` stand together */
} tw_moves;

/* The draws that the shares leave over, which must be `unmoved`, come first. */
void tw_moves_finish(tw_moves *moves, double unmoved);

/* Moves a block of scores, each sample as its folded uniform in `choices` picks. */
void tw_moves_apply(const tw_moves *moves, double unmoved, const double *choices, double *scores);

/* Adds each move's share times its density, relative to that of plain sampling, to the TW_BLOCK values from
 * density + family * stride. */
void tw_moves_add_density(const tw_moves *moves, const double *scores, size_t stride, double *density);

#endif
