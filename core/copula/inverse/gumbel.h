/* Gumbel's inverse h-function, for doubles and for floats. See ../gumbel.simd.c. */
#ifndef TW_COPULA_INVERSE_GUMBEL_H
#define TW_COPULA_INVERSE_GUMBEL_H

#include "core/copula/kernels.h"

typedef struct {
    tw_real linear;
    const tw_vector *x, *e;
} gumbel_equation;

TW_INLINE tw_taylor gumbel_equation_at(const void *context, size_t i, tw_vector d) {
    const gumbel_equation *equation = context;
    const tw_vector rise = equation->x[i] * v_expm1(d);
    const tw_vector z = equation->x[i] + rise;
    return (tw_taylor){rise + equation->linear * d - equation->e[i], z + equation->linear, z};
}

static inline void tw_gumbel_inverse_h(const double *parameters, size_t count, const tw_real *u,
                                       const tw_real *q, tw_real *v, tw_real *reverse) {
    const double theta = parameters[0];
    TW_STAGE(x);
    TW_STAGE(e);
    TW_STAGE(d);
    TW_STAGE(g); /* log(z / y), which is to the reverse h-function what d is to this one */
    TW_STAGE(y);
    TW_EACH (i, count) {
        x[i] = v_to_exponential(TW_IN(u)[i]);
        e[i] = v_to_exponential(TW_IN(q)[i]);
    }
    TW_EACH (i, count)
        d[i] = v_min(v_log1p(e[i] / x[i]), e[i] / (x[i] + v_all(theta - 1)));
    const gumbel_equation equation = {(tw_real)(theta - 1), x, e};
    v_solve(gumbel_equation_at, &equation, TW_BY_PRECISION(3, 2), count / TW_LANES, d);
    TW_EACH (i, count)
        g[i] = v_all(-1 / theta) * v_log1mexp(v_all(theta) * d[i]);
    TW_EACH (i, count)
        y[i] = x[i] * v_exp(d[i] - g[i]);
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_from_exponential(y[i]);
    if (!reverse)
        return;
    TW_EACH (i, count)
        e[i] = y[i] * v_expm1(g[i]) + v_all(theta - 1) * g[i];
    TW_EACH (i, count)
        TW_OUT(reverse)[i] = v_from_exponential(e[i]);
}

#endif
