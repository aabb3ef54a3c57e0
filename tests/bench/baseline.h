/* The plain way to do what the core does: one number at a time, with libm and GSL, and nothing reused. It
 * covers the default families. The benchmark times it beside the core, and checks that the two agree. */
#ifndef TW_BENCH_BASELINE_H
#define TW_BENCH_BASELINE_H

#include "core/dependence/vine/vine.h"

double baseline_inverse_h(const tw_pair *pair, double u, double q);
double baseline_kendall(const double *x, const double *y, size_t rows);

/* One draw of the vine, in place: `u` holds independent uniforms on entry. `work` holds 2 (depth + 1)
 * dimension. */
void baseline_draw(const tw_vine *vine, double *u, double *work);

/* Dissmann's selection by AIC, over all trees. Returns the log-likelihood. */
double baseline_fit(const tw_matrix *u, tw_arena *arena);

#endif
