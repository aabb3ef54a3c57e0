/* Rank measures of how two series move together (Zlateva and Velev, section 3). Each pair uses the rows that
 * both have. A measure that the data cannot give is NaN. */
#ifndef TW_STATS_ASSOCIATION_H
#define TW_STATS_ASSOCIATION_H

#include "core/numeric/optimise.h"
#include "core/stats/kendall.h"

typedef enum {
    TW_KENDALL,
    TW_SPEARMAN,
    TW_LOWER_TAIL,
    TW_UPPER_TAIL,
    TW_SHARED_ROWS,
    TW_ASSOCIATIONS
} tw_association;

/* Fills a count x count matrix for each measure. Tail dependence is the number of rows in which both series
 * lie beyond `tail_level` (or its mirror), over the geometric mean of the numbers in which each does. */
tw_status tw_association_matrices(const tw_ranks *series, size_t count, double tail_level,
                                  const tw_runner *runner, tw_arena *arena, double *matrices[TW_ASSOCIATIONS],
                                  tw_error *error);

typedef struct {
    tw_interval intervals[TW_SHARED_ROWS]; /* 95%, by percentiles */
    /* Scaillet (2005): sqrt(n) times the most by which P(X <= x) P(Y <= y) exceeds P(X <= x, Y <= y) on a
     * grid. The null hypothesis is positive quadrant dependence, so a small p-value speaks against it. */
    double quadrant_statistic, quadrant_p;
} tw_pair_bootstrap;

/* The result depends on the seed, but on neither the order of the rows nor the threads. */
tw_status tw_bootstrap_pair(const tw_ranks series[2], double tail_level, size_t replicates, uint64_t seed,
                            const tw_runner *runner, tw_arena *arena, tw_pair_bootstrap *result,
                            tw_error *error);

#endif
