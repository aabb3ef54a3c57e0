/* Small dense matrices, row by row, and numerical derivatives. */
#ifndef TW_NUMERIC_LINEAR_H
#define TW_NUMERIC_LINEAR_H

#include <stdbool.h>

#include "core/numeric/optimise.h"

/* Each works in place, and returns false unless the matrix is positive definite. The factor is the lower
 * triangle. */
bool tw_cholesky(double *matrix, size_t size);
bool tw_invert_definite(double *matrix, size_t size);

/* Of a symmetric matrix, which it overwrites. The vectors are columns. */
tw_status tw_eigen(double *matrix, size_t size, double *values, double *vectors, tw_error *error);

/* By central differences. `point` is used as scratch, and comes back as it was. */
void tw_hessian(tw_objective *objective, void *context, size_t size, double *point, double step,
                double *hessian);

double tw_dot(size_t count, const double *a, const double *b);

/* The log of the sum of the values' exponentials. */
double tw_log_sum(size_t count, const double *logs);

#endif
