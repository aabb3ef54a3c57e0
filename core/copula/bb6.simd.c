/* BB6, with generator (-log(1 - (1 - u)^theta))^delta: Joe's form with z = (x^delta + y^delta)^(1/delta). */
#include "core/copula/joe_form.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = parameters[0];
    const double delta = parameters[1];
    TW_EACH (i, count) {
        const tw_vector x = v_joe_generator(theta, TW_IN(a->primary)[i]);
        const tw_vector y = v_joe_generator(theta, TW_IN(b->primary)[i]);
        const tw_vector gap = v_log(y / x);
        const tw_vector d = (1 / delta) * v_softplus(delta * gap);
        const tw_vector z = x * v_exp(d);
        TW_OUT(out)
        [i] = v_joe_form_log_density(theta, x, y, z, (delta - 1) / z) + (delta - 1) * (gap - 2 * d);
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = parameters[0];
    const double delta = parameters[1];
    const tw_joe_form form = {.steep = 1, .linear = delta - 1, .kappa = 1 - 1 / theta};
    TW_STAGE(x);
    TW_STAGE(d);
    TW_EACH (i, count) {
        x[i] = v_joe_generator(theta, v_to_exponential(-TW_IN(u)[i]));
        d[i] = v_joe_generator(theta, v_to_exponential(-TW_IN(v)[i])) / x[i];
    }
    TW_EACH (i, count)
        d[i] = (1 / delta) * v_softplus(delta * v_log(d[i]));
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential(v_joe_form_exponent(&form, x[i], x[i] * v_expm1(d[i]), d[i]));
}

static void inverse_h(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse) {
    const double theta = parameters[0];
    const double delta = parameters[1];
    TW_STAGE(x);
    TW_STAGE(e);
    TW_STAGE(d);
    TW_EACH (i, count) {
        x[i] = v_joe_generator(theta, v_to_exponential(-TW_IN(u)[i]));
        e[i] = v_to_exponential(TW_IN(q)[i]);
    }
    const tw_joe_form form = {1, delta - 1, 1 - 1 / theta, x, e};
    v_joe_form_solve(&form, count, d);
    TW_EACH (i, count)
        d[i] = x[i] * v_exp(d[i] + (1 / delta) * v_log1mexp(delta * d[i]));
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_joe_inverse(theta, d[i]);
    if (reverse)
        h(parameters, count, v, u, reverse);
}

/* Raising a generator to the power delta divides 1 - tau by delta. */
static double tau(const double *parameters) {
    return 1 - (1 - tw_family_named("joe")->tau(parameters)) / parameters[1];
}

static void guess(double target, double *parameters) {
    parameters[0] = 1 / sqrt(1 - target);
    parameters[1] = pow(1 - target, -0.7);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){.upper = 2 - exp2(1 / (parameters[0] * parameters[1]))};
}

const tw_family TW_SIMD_NAME(tw_family_bb6) = {
    .name = "bb6",
    .vinecopulib_name = "BB6",
    .parameter_count = 2,
    .parameter_names = {"theta", "delta"},
    .bounds = {{1, 6}, {1, 8}},
    .limits = {{1, 6}, {1, 8}},
    .rotates = true,
    .prepare = tw_prepare_upper,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
