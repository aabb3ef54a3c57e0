/* What the elliptical and the Archimedean copulas have in common. */
#ifndef TW_COPULA_JOINT_TYPES_H
#define TW_COPULA_JOINT_TYPES_H

#include "core/copula/joint/nesting.h"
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

typedef struct {
    const tw_joint_family *family;
    size_t size;
    double theta;        /* for a Student copula, the degrees of freedom; below 0 only for a Frank pair */
    double *correlation; /* if it is elliptical; positive definite */
    tw_nesting *nesting; /* NULL unless it is a nested Archimedean copula; theta is then its last group's */
} tw_joint;

static inline bool tw_joint_has_theta(const tw_joint_family *family) {
    return family->bounds.high > 0;
}

#endif
