/* The best and worst VaR of a sum whose parts have given distributions, under any dependence: the
 * rearrangement algorithm (Embrechts, Puccetti and Rueschendorf 2013).
 *
 * The worst VaR depends only on each part's losses beyond the level, and the best on those within it. That
 * range is cut into rows of equal probability, and each part's column is ordered against the sum of the
 * others, in turn, until the rows' sums are as even as that makes them. */
#ifndef TW_RISK_BOUNDS_H
#define TW_RISK_BOUNDS_H

#include "core/base/runner.h"
#include "core/risk/measures.h"

typedef struct {
    /* Set by the caller: */
    size_t parts;
    double level;
    bool worst;
    double shift; /* every part's chance of exceeding each loss is raised by so many standard errors */
    size_t years; /* 0, or the number of equally likely given years that every distribution is made of */

    size_t rows;
    size_t rows_within; /* of the range; a last one may lie just past it */
    double
        *values; /* [part * rows + row], falling; negated for the best VaR, so that one search finds both */
    tw_interval *ends; /* of each part's range, likewise */
} tw_var_bound;

/* How much memory the next function takes. */
size_t tw_var_bound_bytes(size_t parts);

tw_status tw_var_bound_start(tw_var_bound *bound, tw_arena *arena, tw_error *error);

/* Different parts may be set on different threads. */
void tw_var_bound_set(const tw_var_bound *bound, size_t part, const tw_distribution *distribution);

/* Once all parts are set. The same parts always give the same value. It stops if the runner is cancelled. */
tw_status tw_var_bound_find(const tw_var_bound *bound, const tw_runner *runner, tw_arena *scratch,
                            double *value, tw_error *error);

#endif
