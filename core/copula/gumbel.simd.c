/* Gumbel, with generator (-log u)^theta. With x = -log u, y = -log v, z = (x^theta + y^theta)^(1/theta) and
 * d = log(z / x), -log h = x expm1(d) + (theta - 1) d. */
#include "core/copula/inverse/gumbel.h"

static void prepare(size_t count, const double *u, tw_prepared *out) {
    tw_prepare_lower(count, u, out);
    TW_EACH (i, count)
        TW_OUT(out->secondary)[i] = v_log(TW_IN(out->primary)[i]);
}

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = parameters[0];
    TW_STAGE(excess); /* log(z / max(x, y)) */
    TW_STAGE(z);
    TW_EACH (i, count)
        excess[i] = v_exp(-theta * v_abs(TW_IN(a->secondary)[i] - TW_IN(b->secondary)[i]));
    TW_EACH (i, count)
        excess[i] = (1 / theta) * v_log1p(excess[i]);
    TW_EACH (i, count)
        z[i] = v_max(TW_IN(a->primary)[i], TW_IN(b->primary)[i]) * v_exp(excess[i]);
    TW_EACH (i, count) {
        const tw_vector gap = v_abs(TW_IN(a->secondary)[i] - TW_IN(b->secondary)[i]);
        TW_OUT(out)
        [i] = TW_IN(a->primary)[i] + TW_IN(b->primary)[i] - z[i] - (theta - 1) * (gap + 2 * excess[i]) +
              v_log1p((theta - 1) / z[i]);
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = parameters[0];
    TW_STAGE(x);
    TW_STAGE(d);
    TW_EACH (i, count) {
        x[i] = v_to_exponential(TW_IN(u)[i]);
        d[i] = v_to_exponential(TW_IN(v)[i]) / x[i];
    }
    TW_EACH (i, count)
        d[i] = (1 / theta) * v_softplus(theta * v_log(d[i]));
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential(x[i] * v_expm1(d[i]) + (theta - 1) * d[i]);
}

static double tau(const double *parameters) {
    return 1 - 1 / parameters[0];
}

static void guess(double target, double *parameters) {
    parameters[0] = 1 / (1 - target);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){.upper = 2 - exp2(1 / parameters[0])};
}

const tw_family TW_SIMD_NAME(tw_family_gumbel) = {
    .name = "gumbel",
    .vinecopulib_name = "Gumbel",
    .parameter_count = 1,
    .parameter_names = {"theta"},
    .bounds = {{1, 50}},
    .limits = {{1, 200}},
    .rotates = true,
    .by_default = true,
    .prepare = prepare,
    .log_density = log_density,
    .h = h,
    .inverse_h = tw_gumbel_inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
