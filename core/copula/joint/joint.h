/* Copulas of one family in any dimension: elliptical, and exchangeable or nested Archimedean. Probabilities
 * are folded. */
#ifndef TW_COPULA_JOINT_JOINT_H
#define TW_COPULA_JOINT_JOINT_H

#include "core/copula/joint/elliptical.h"

#define TW_JOINT_FAMILIES 6
extern const tw_joint_family tw_joint_families[TW_JOINT_FAMILIES];

/* NULL if there is none. */
const tw_joint_family *tw_joint_family_named(const char *name);

size_t tw_joint_parameter_count(const tw_joint *joint);

/* Frank's, in two dimensions: its theta changes sign when one variable is reflected. */
bool tw_joint_may_be_negative(const tw_joint *joint);

/* The nearest that a fit may have. */
double tw_joint_clamp(const tw_joint *joint, double theta);

/* The copula of two of its variables. */
tw_pair tw_joint_pair(const tw_joint *joint, size_t first, size_t second);

/* The sum of the log densities of the rows of `u`; NaN if memory runs out. Unless NULL, `slope` gets its
 * derivative in an elliptical copula's correlation matrix. */
double tw_joint_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena, double *slope);

/* The copula's matrix must outlive the dependence. */
tw_status tw_joint_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                              tw_error *error);

#endif
