/* Ranks of one series, with ties and missing values. */
#ifndef TW_STATS_RANKS_H
#define TW_STATS_RANKS_H

#include <stdint.h>

#include "core/base/arena.h"

#define TW_NO_LEVEL UINT32_MAX

typedef struct {
    size_t rows;
    size_t present;  /* rows with a value */
    size_t levels;   /* distinct values */
    uint32_t *order; /* the present rows, by rising value */
    uint32_t *level; /* for each row, how many distinct values are smaller; TW_NO_LEVEL if missing */
} tw_ranks;

tw_status tw_rank(const double *values, size_t rows, tw_arena *arena, tw_ranks *ranks, tw_error *error);

/* The end of the run of equal values that starts at ranks->order[start]. */
size_t tw_tie_end(const tw_ranks *ranks, size_t start);

/* Mid-ranks over n + 1, as plain probabilities; NaN where missing. Unless `partner` is NULL, only the rows
 * that it has too are ranked. Returns n. */
size_t tw_pseudo_observations(const tw_ranks *ranks, const tw_ranks *partner, double *out);

#endif
