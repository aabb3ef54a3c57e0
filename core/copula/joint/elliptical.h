/* The Gaussian and Student copulas. */
#ifndef TW_COPULA_JOINT_ELLIPTICAL_H
#define TW_COPULA_JOINT_ELLIPTICAL_H

#include "core/copula/joint/types.h"

double tw_elliptical_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena, double *slope);

/* The uniform of variable `root` is input 0. */
tw_status tw_elliptical_dependence(const tw_joint *joint, size_t root, tw_arena *arena,
                                   const tw_dependence **dependence, tw_error *error);

/* The correlation matrix of the normal scores of `u`, which may be singular. NULL if memory runs out. */
double *tw_score_correlation(const tw_matrix *u, tw_arena *arena);

/* Raises eigenvalues to 1e-8 and restores the unit diagonal. Stores the largest change of a correlation,
 * which is 0 if the matrix was positive definite. */
tw_status tw_repair_correlation(double *matrix, size_t size, tw_arena *arena, double *change,
                                tw_error *error);

#endif
