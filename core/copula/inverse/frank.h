/* Frank's h-function and its inverse, for doubles and for floats. See ../frank.simd.c. */
#ifndef TW_COPULA_INVERSE_FRANK_H
#define TW_COPULA_INVERSE_FRANK_H

#include "core/copula/kernels.h"

static inline double strength(const double *parameters) {
    return fmax(fabs(parameters[0]), TW_NEAR_ZERO);
}

static inline void tw_frank_h(const double *parameters, size_t count, const tw_real *u, const tw_real *v,
                              tw_real *out) {
    const double theta = strength(parameters);
    const tw_vector direction = v_all(copysign(1, parameters[0]));
    TW_EACH (i, count) {
        const tw_vector unfolded = v_unfold(TW_IN(v)[i]);
        const tw_vector below = -v_expm1(v_all(-theta) * unfolded);
        const tw_vector above = -v_exp(v_all(theta) * (v_unfold(direction * TW_IN(u)[i]) - unfolded)) *
                                v_expm1(v_all(-theta) * v_unfold(-TW_IN(v)[i]));
        TW_OUT(out)[i] = v_fold_tail(v_min(below, above) / (below + above), v_less(above, below));
    }
}

static inline void tw_frank_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                      const tw_real *q, tw_real *v, tw_real *reverse) {
    const double theta = strength(parameters);
    const tw_vector direction = v_all(copysign(1, parameters[0]));
    const double decay = exp(-theta);
    const double range = -expm1(-theta);
    TW_STAGE(near); /* exp(-theta u) */
    TW_EACH (i, count)
        near[i] = v_exp(v_all(-theta) * v_unfold(direction * TW_IN(u)[i]));
    TW_EACH (i, count) { /* expm1(theta v) and expm1(theta (1 - v)) */
        const tw_vector below = v_unfold(TW_IN(q)[i]);
        const tw_vector above = v_unfold(-TW_IN(q)[i]);
        const tw_vector from_zero = v_all(range) * below / (below * v_all(decay) + above * near[i]);
        const tw_vector from_one = v_all(range / decay) * above * near[i] / (below + above * near[i]);
        const tw_vector growth = v_min(from_zero, from_one);
        TW_OUT(v)[i] = v_fold_tail(v_all(1 / theta) * v_log1p(growth), v_less(from_one, from_zero));
    }
    if (reverse)
        tw_frank_h(parameters, count, v, u, reverse);
}

#endif
