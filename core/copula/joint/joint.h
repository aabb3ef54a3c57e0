/* Copulas of one family in any dimension: elliptical, and exchangeable Archimedean. Probabilities are folded.
 */
#ifndef TW_COPULA_JOINT_JOINT_H
#define TW_COPULA_JOINT_JOINT_H

#include "core/copula/pair.h"
#include "core/dependence/dependence.h"
#include "core/numeric/matrix.h"
#include "core/numeric/optimise.h"

typedef struct tw_generator tw_generator;

typedef struct {
    const char *name;              /* as of the pair family that its two-dimensional margins have */
    const tw_generator *generator; /* NULL if it is elliptical */
    tw_interval bounds;            /* within which theta is fitted; zeros if it has none */
} tw_joint_family;

#define TW_JOINT_FAMILIES 6
extern const tw_joint_family tw_joint_families[TW_JOINT_FAMILIES];

/* NULL if there is none. */
const tw_joint_family *tw_joint_family_named(const char *name);

typedef struct {
    const tw_joint_family *family;
    size_t size;
    double theta;        /* for a Student copula, the degrees of freedom */
    double *correlation; /* if it is elliptical; positive definite */
} tw_joint;

static inline bool tw_joint_has_theta(const tw_joint_family *family) {
    return family->bounds.high > 0;
}

size_t tw_joint_parameter_count(const tw_joint *joint);

/* The copula of two of its variables. */
tw_pair tw_joint_pair(const tw_joint *joint, size_t first, size_t second);

/* The sum of the log densities of the rows of `u`; NaN if memory runs out. Unless NULL, `slope` gets its
 * derivative in an elliptical copula's correlation matrix. */
double tw_joint_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena, double *slope);

/* The copula's matrix must outlive the dependence. */
tw_status tw_joint_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                              tw_error *error);

/* Raises eigenvalues to 1e-8 and restores the unit diagonal. Stores the largest change of a correlation,
 * which is 0 if the matrix was positive definite. */
tw_status tw_repair_correlation(double *matrix, size_t size, tw_arena *arena, double *change,
                                tw_error *error);

#endif
