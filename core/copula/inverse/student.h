/* The Student t copula's inverse h-function, for doubles and for floats. See ../student.simd.c. */
#ifndef TW_COPULA_INVERSE_STUDENT_H
#define TW_COPULA_INVERSE_STUDENT_H

#include "core/copula/inverse/gaussian.h"
#include "core/numeric/student.h"

static inline void quantiles(double nu, size_t count, const tw_real *u, tw_vector *s) {
    const tw_student student = tw_student_with(nu);
    v_to_student(&student, count / TW_LANES, TW_IN(u), s);
}

static inline void condition(const double *parameters, size_t count, const tw_vector *x, const tw_vector *y,
                             tw_real *out) {
    const tw_vector rho = v_all(parameters[0]);
    const tw_vector variance = v_all(residual_variance(parameters[0]));
    const tw_student student = tw_student_with(parameters[1] + 1);
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_student(&student, (y[i] - rho * x[i]) / v_sqrt((1 + x[i] * x[i]) * variance));
}

static inline void tw_student_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                        const tw_real *q, tw_real *v, tw_real *reverse) {
    const tw_vector rho = v_all(parameters[0]);
    const tw_vector variance = v_all(residual_variance(parameters[0]));
    const tw_student student = tw_student_with(parameters[1]);
    TW_STAGE(x);
    TW_STAGE(y);
    quantiles(parameters[1], count, u, x);
    quantiles(parameters[1] + 1, count, q, y);
    TW_EACH (i, count) {
        y[i] = rho * x[i] + y[i] * v_sqrt((1 + x[i] * x[i]) * variance);
        TW_OUT(v)[i] = v_from_student(&student, y[i]);
    }
    if (reverse)
        condition(parameters, count, y, x, reverse);
}

#endif
