/* BB7, with generator (1 - (1 - u)^theta)^-delta - 1: Joe's form with e^(delta z) = e^(delta x) + e^(delta y)
 * - 1. */
#include "core/copula/joe_form.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = parameters[0];
    const double delta = parameters[1];
    TW_EACH (i, count) {
        const tw_vector x = v_joe_generator(theta, TW_IN(a->primary)[i]);
        const tw_vector y = v_joe_generator(theta, TW_IN(b->primary)[i]);
        const tw_vector z = x + (1 / delta) * v_log_sum_excess(delta * x, delta * y);
        TW_OUT(out)[i] = v_joe_form_log_density(theta, x, y, z, v_all(delta)) + delta * (x + y - 2 * z);
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = parameters[0];
    const double delta = parameters[1];
    const tw_joe_form form = {.steep = 1 + delta, .kappa = 1 - 1 / theta};
    TW_STAGE(x);
    TW_STAGE(m);
    TW_EACH (i, count) {
        x[i] = v_joe_generator(theta, v_to_exponential(-TW_IN(u)[i]));
        m[i] = v_joe_generator(theta, v_to_exponential(-TW_IN(v)[i]));
    }
    TW_EACH (i, count)
        m[i] = (1 / delta) * v_log_sum_excess(delta * x[i], delta * m[i]);
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential(v_joe_form_exponent(&form, x[i], m[i], v_all(0)));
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
    const tw_joe_form form = {1 + delta, 0, 1 - 1 / theta, x, e};
    v_joe_form_solve(&form, count, d);
    TW_EACH (i, count)
        d[i] = (1 / delta) * v_log_sum_inverse(delta * x[i], v_expm1(delta * x[i] * v_expm1(d[i])));
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_joe_inverse(theta, d[i]);
    if (reverse)
        h(parameters, count, v, u, reverse);
}

static double generator_ratio(double u, const double *parameters) {
    const double power = fmax(pow(1 - u, parameters[0]), 1e-300);
    return expm1(parameters[1] * log1p(-power)) / power * (1 - power) * (1 - u) /
           (parameters[0] * parameters[1]);
}

static double tau(const double *parameters) {
    return tw_archimedean_tau(generator_ratio, parameters);
}

static void guess(double target, double *parameters) {
    parameters[0] = 1 / (1 - 0.9 * target);
    parameters[1] = 1.2 * target / (1 - target);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){exp2(-1 / parameters[1]), 2 - exp2(1 / parameters[0])};
}

const tw_family TW_SIMD_NAME(tw_family_bb7) = {
    .name = "bb7",
    .vinecopulib_name = "BB7",
    .parameter_count = 2,
    .parameter_names = {"theta", "delta"},
    .bounds = {{1, 6}, {0.01, 25}},
    .limits = {{1, 6}, {0.01, 25}},
    .rotates = true,
    .prepare = tw_prepare_upper,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
