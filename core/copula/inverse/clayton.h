/* Clayton's inverse h-function, for doubles and for floats. See ../clayton.simd.c. */
#ifndef TW_COPULA_INVERSE_CLAYTON_H
#define TW_COPULA_INVERSE_CLAYTON_H

#include "core/copula/kernels.h"

static inline void tw_clayton_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                        const tw_real *q, tw_real *v, tw_real *reverse) {
    const double theta = parameters[0];
    const double power = 1 + 1 / theta;
    const tw_vector cap = v_all(TW_BY_PRECISION(400, 40));
    TW_STAGE(a);
    TW_STAGE(b);
    TW_STAGE(growth);
    TW_STAGE(lift); /* e^A - 1 */
    TW_EACH (i, count) {
        a[i] = v_all(theta) * v_to_exponential(TW_IN(u)[i]);
        b[i] = v_all(1 / power) * v_to_exponential(TW_IN(q)[i]);
    }
    TW_EACH (i, count) { /* capped as in v_log_sum_inverse, whose terms the reverse h-function needs too */
        lift[i] = v_expm1(v_min(a[i], cap));
        growth[i] = v_expm1(b[i]) * (1 + lift[i]);
    }
    TW_EACH (i, count)
        b[i] = v_log1p(growth[i]) + v_max(a[i] - cap, v_all(0));
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_from_exponential(v_all(1 / theta) * b[i]);
    if (!reverse)
        return;
    TW_EACH (i, count)
        b[i] = v_all(power) * v_log1p(lift[i] / (1 + growth[i]));
    TW_EACH (i, count)
        TW_OUT(reverse)[i] = v_from_exponential(b[i]);
}

#endif
