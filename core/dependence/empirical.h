/* The record itself as a copula. Every margin is exactly uniform.
 *
 * A sample picks a row, and for each site a point within that row's range of ranks: the checkerboard copula.
 * The kernel copula then adds normal noise, with the record's own correlation, to the normal scores, and
 * scales them back to unit variance. On that scale there is no boundary for the kernel to spill over. */
#ifndef TW_DEPENDENCE_EMPIRICAL_H
#define TW_DEPENDENCE_EMPIRICAL_H

#include "core/dependence/dependence.h"
#include "core/numeric/matrix.h"

/* `values` has no gaps. A bandwidth of 0 gives the checkerboard. For `repair`, see tw_repair_correlation. */
tw_status tw_empirical_dependence(const tw_matrix *values, double bandwidth, tw_arena *arena,
                                  const tw_dependence **dependence, double *repair, tw_error *error);

#endif
