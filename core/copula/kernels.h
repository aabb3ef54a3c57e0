/* What the families' vector kernels share. Comments write e for -log of a probability, the scale on which
 * each h-function is a rising, convex function of one well-chosen variable. */
#ifndef TW_COPULA_KERNELS_H
#define TW_COPULA_KERNELS_H

#include "core/copula/family.h"
#include "core/numeric/halley.h"

#define TW_IN(array) ((const tw_vector *)(array))
#define TW_OUT(array) ((tw_vector *)(array))

/* Kernels run as several short loops over the block: in one long loop, each vector would wait for its own
 * chain of exponentials and logarithms, while short ones let the processor overlap many vectors. */
#define TW_EACH(i, count) for (size_t i = 0; (i) < (count) / TW_LANES; (i)++)

/* Stands in for a parameter of zero, at which the formulas divide zero by zero. */
#define TW_NEAR_ZERO 1e-10

static inline void tw_prepare_copy(size_t count, const double *u, tw_prepared *out) {
    TW_EACH (i, count)
        TW_OUT(out->primary)[i] = TW_IN(u)[i];
}

/* -log(u) */
static inline void tw_prepare_lower(size_t count, const double *u, tw_prepared *out) {
    TW_EACH (i, count)
        TW_OUT(out->primary)[i] = v_to_exponential(TW_IN(u)[i]);
}

/* -log(1 - u) */
static inline void tw_prepare_upper(size_t count, const double *u, tw_prepared *out) {
    TW_EACH (i, count)
        TW_OUT(out->primary)[i] = v_to_exponential(-TW_IN(u)[i]);
}

/* log(exp(a) + exp(b) - 1) - a, for a and b >= 0, without overflow or cancellation. */
TW_INLINE tw_vector v_log_sum_excess(tw_vector a, tw_vector b) {
    const tw_vector smaller = v_min(a, b);
    return (b - smaller) + v_log1p(-v_exp(-v_abs(a - b)) * v_expm1(-smaller));
}

/* The b at which v_log_sum_excess(a, b) is log1p(growth). Beyond the cap, the 1 in log1p no longer counts. */
TW_INLINE tw_vector v_log_sum_inverse(tw_vector a, tw_vector growth) {
    const tw_vector capped = v_min(a, v_all(400));
    return v_log1p(growth * v_exp(capped)) + (a - capped);
}

/* e = linear * s + curved * log1p(weight * expm1(s)), for weights in (0, 1): Joe's and BB1's h-functions. */
typedef struct {
    double linear, curved;
    const tw_vector *weight, *e;
} tw_softplus_equation;

TW_INLINE tw_taylor v_softplus_equation(const void *context, size_t i, tw_vector s) {
    const tw_softplus_equation *equation = context;
    const tw_vector linear = v_all(equation->linear);
    const tw_vector curved = v_all(equation->curved);
    const tw_vector growth = equation->weight[i] * v_expm1(s);
    const tw_vector share = (equation->weight[i] + growth) / (1 + growth);
    return (tw_taylor){linear * s + curved * v_log1p(growth) - equation->e[i], linear + curved * share,
                       curved * share * (1 - share)};
}

TW_INLINE void v_solve_softplus(const tw_softplus_equation *equation, size_t count, tw_vector *s) {
    const tw_vector cap = v_all(TW_BY_PRECISION(200, 40));
    const tw_vector least_weight = v_all(TW_BY_PRECISION(1e-200, 1e-18));
    TW_EACH (i, count) { /* both the tangent at zero and the curved term alone overshoot */
        const tw_vector tangent =
            equation->e[i] / (v_all(equation->linear) + v_all(equation->curved) * equation->weight[i]);
        const tw_vector growth = v_expm1(v_min(equation->e[i] * v_all(1 / equation->curved), cap));
        const tw_vector alone = v_log1p(growth / v_max(equation->weight[i], least_weight));
        s[i] = v_min(tangent, alone);
    }
    v_solve(v_softplus_equation, equation, 2, count / TW_LANES, s);
}

#endif
