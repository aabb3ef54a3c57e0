/* The Gaussian copula's inverse h-function, for doubles and for floats. See ../gaussian.simd.c. */
#ifndef TW_COPULA_INVERSE_GAUSSIAN_H
#define TW_COPULA_INVERSE_GAUSSIAN_H

#include "core/copula/kernels.h"

static inline double residual_variance(double rho) {
    return fmax((1 - rho) * (1 + rho), 1e-20); /* imported models may hold rho = 1 */
}

static inline void tw_gaussian_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                         const tw_real *q, tw_real *v, tw_real *reverse) {
    const tw_vector rho = v_all(parameters[0]);
    const tw_vector spread = v_all(sqrt(residual_variance(parameters[0])));
    TW_STAGE(x);
    TW_STAGE(noise);
    v_to_normal(count / TW_LANES, TW_IN(u), x);
    v_to_normal(count / TW_LANES, TW_IN(q), noise);
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_from_normal(rho * x[i] + spread * noise[i]);
    if (!reverse)
        return;
    TW_EACH (i, count)
        TW_OUT(reverse)[i] = v_from_normal(spread * x[i] - rho * noise[i]);
}

#endif
