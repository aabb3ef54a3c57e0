/* Minimisation within bounds. */
#ifndef TW_NUMERIC_OPTIMISE_H
#define TW_NUMERIC_OPTIMISE_H

#include "core/base/runner.h"

typedef struct {
    double low, high;
} tw_interval;

typedef double tw_objective(const double *point, void *context);

/* Brent's method from three guesses, which need not bracket the minimum: it may lie on a bound, which GSL's
 * minimiser cannot take. Returns the least value, and stores its place in *best. */
double tw_minimise_line(tw_objective *objective, void *context, tw_interval bounds, const double guesses[3],
                        double *best);

/* The same, for a minimum that is of use only below `ceiling`. Once it is bracketed and clearly higher, the
 * search stops with the least value so far. Otherwise it takes just the steps of tw_minimise_line. */
double tw_minimise_line_below(tw_objective *objective, void *context, tw_interval bounds,
                              const double guesses[3], double ceiling, double *best);

/* BOBYQA in up to TW_MAX_DIMENSIONS, from `point` and back into it. */
#define TW_MAX_DIMENSIONS 8
tw_status tw_minimise(tw_objective *objective, void *context, size_t dimensions, const tw_interval *bounds,
                      double *point, double *least, tw_error *error);

/* Nelder and Mead's simplex, without bounds, for an objective that may be infinite. Its first steps are 0.1.
 */
tw_status tw_minimise_rough(tw_objective *objective, void *context, size_t dimensions, double *point,
                            tw_error *error);

/* Stores its gradient too, unless that is NULL. */
typedef double tw_smooth_objective(const double *point, double *gradient, void *context);

/* L-BFGS in any number of dimensions, for an objective of a size near one. The runner may cancel it. */
tw_status tw_minimise_smooth(tw_smooth_objective *objective, void *context, size_t dimensions,
                             const tw_interval *bounds, const tw_runner *runner, double *point,
                             bool *converged, tw_error *error);

static inline double tw_clamp(double value, tw_interval bounds) {
    if (value < bounds.low)
        return bounds.low;
    return value > bounds.high ? bounds.high : value;
}

#endif
