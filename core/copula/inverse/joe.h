/* Joe's inverse h-function, for doubles and for floats. See ../joe.simd.c. */
#ifndef TW_COPULA_INVERSE_JOE_H
#define TW_COPULA_INVERSE_JOE_H

#include "core/copula/kernels.h"

/* In s = log1p(b / (a (1 - b))), -log h = (1 - 1/theta) s + log1p(a expm1(s)) / theta. */
static inline void tw_joe_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                    const tw_real *q, tw_real *v, tw_real *reverse) {
    const double theta = parameters[0];
    TW_STAGE(minus_log_a);
    TW_STAGE(a);
    TW_STAGE(e);
    TW_STAGE(s);
    TW_STAGE(excess); /* log(S / b) */
    TW_EACH (i, count) {
        minus_log_a[i] = v_all(theta) * v_to_exponential(-TW_IN(u)[i]);
        e[i] = v_to_exponential(TW_IN(q)[i]);
    }
    TW_EACH (i, count)
        a[i] = v_exp(-minus_log_a[i]);
    const tw_softplus_equation equation = {1 - 1 / theta, 1 / theta, a, e};
    v_solve_softplus(&equation, count, s);
    TW_EACH (i, count)
        excess[i] = -v_log1mexp(s[i]);
    TW_EACH (i, count)
        e[i] = v_all(1 / theta) * v_softplus(minus_log_a[i] + excess[i] - s[i]);
    TW_EACH (i, count)
        TW_OUT(v)[i] = -v_from_exponential(e[i]);
    if (!reverse)
        return;
    TW_EACH (i, count)
        e[i] = v_all(1 - 1 / theta) * excess[i] - v_log1mexp(minus_log_a[i]);
    TW_EACH (i, count)
        TW_OUT(reverse)[i] = v_from_exponential(e[i]);
}

#endif
