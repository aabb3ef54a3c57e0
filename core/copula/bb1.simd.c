/* BB1, with generator (u^-theta - 1)^delta. With x = u^-theta - 1, y likewise, z = (x^delta +
 * y^delta)^(1/delta) and d = log(z / x), -log h = (delta - 1) d + (1 + 1/theta) log1p((1 - u^theta)
 * expm1(d)). */
#include "core/copula/kernels.h"

/* log x, from -log u */
TW_INLINE tw_vector log_inner(double theta, tw_vector e) {
    return theta * e + v_log1mexp(theta * e);
}

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = fmax(parameters[0], TW_NEAR_ZERO);
    const double delta = parameters[1];
    TW_EACH (i, count) {
        const tw_vector log_x = log_inner(theta, TW_IN(a->primary)[i]);
        const tw_vector log_y = log_inner(theta, TW_IN(b->primary)[i]);
        const tw_vector log_z = log_x + (1 / delta) * v_softplus(delta * (log_y - log_x));
        const tw_vector z = v_exp(log_z);
        TW_OUT(out)
        [i] = (1 + theta) * (TW_IN(a->primary)[i] + TW_IN(b->primary)[i]) - (2 + 1 / theta) * v_log1p(z) +
              (delta - 1) * (log_x + log_y - 2 * log_z) +
              v_log(theta * (delta - 1) / z + (theta * delta + 1));
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = fmax(parameters[0], TW_NEAR_ZERO);
    const double delta = parameters[1];
    TW_STAGE(e);
    TW_STAGE(d);
    TW_EACH (i, count) {
        e[i] = v_to_exponential(TW_IN(u)[i]);
        d[i] = log_inner(theta, v_to_exponential(TW_IN(v)[i])) - log_inner(theta, e[i]);
    }
    TW_EACH (i, count)
        d[i] = (1 / delta) * v_softplus(delta * d[i]);
    TW_EACH (i, count)
        TW_OUT(out)
    [i] = v_from_exponential((delta - 1) * d[i] +
                             (1 + 1 / theta) * v_log1p(-v_expm1(-theta * e[i]) * v_expm1(d[i])));
}

static void inverse_h(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse) {
    const double theta = fmax(parameters[0], TW_NEAR_ZERO);
    const double delta = parameters[1];
    TW_STAGE(given);
    TW_STAGE(weight);
    TW_STAGE(e);
    TW_STAGE(d);
    TW_EACH (i, count) {
        given[i] = v_to_exponential(TW_IN(u)[i]);
        weight[i] = -v_expm1(-theta * given[i]);
        e[i] = v_to_exponential(TW_IN(q)[i]);
    }
    const tw_softplus_equation equation = {delta - 1, 1 + 1 / theta, weight, e};
    v_solve_softplus(&equation, count, d);
    TW_EACH (i, count)
        d[i] += log_inner(theta, given[i]) + (1 / delta) * v_log1mexp(delta * d[i]);
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_from_exponential((1 / theta) * v_softplus(d[i]));
    if (reverse)
        h(parameters, count, v, u, reverse);
}

static double tau(const double *parameters) {
    return 1 - 2 / (parameters[1] * (parameters[0] + 2));
}

static void guess(double target, double *parameters) {
    parameters[1] = 1 / sqrt(1 - target);
    parameters[0] = 2 * (parameters[1] - 1);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){exp2(-1 / (fmax(parameters[0], TW_NEAR_ZERO) * parameters[1])),
                      2 - exp2(1 / parameters[1])};
}

const tw_family TW_SIMD_NAME(tw_family_bb1) = {
    .name = "bb1",
    .vinecopulib_name = "BB1",
    .parameter_count = 2,
    .parameter_names = {"theta", "delta"},
    .bounds = {{1e-4, 7}, {1, 7}},
    .limits = {{0, 7}, {1, 7}},
    .rotates = true,
    .prepare = tw_prepare_lower,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
