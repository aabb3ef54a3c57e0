/* Joe, with generator -log(1 - (1 - u)^theta). With a = (1 - u)^theta = e^-A, b = (1 - v)^theta = e^-B and
 * S = a + b - ab, -log h = -log(1 - b) + (1 - 1/theta) log(S / a). */
#include "core/copula/inverse/joe.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = parameters[0];
    TW_STAGE(log_sum); /* log S */
    TW_EACH (i, count) {
        const tw_vector gap = v_abs(TW_IN(a->primary)[i] - TW_IN(b->primary)[i]);
        log_sum[i] =
            -v_exp(-theta * gap) * v_expm1(-theta * v_min(TW_IN(a->primary)[i], TW_IN(b->primary)[i]));
    }
    TW_EACH (i, count)
        log_sum[i] = v_log1p(log_sum[i]) - theta * v_min(TW_IN(a->primary)[i], TW_IN(b->primary)[i]);
    TW_EACH (i, count)
        TW_OUT(out)
    [i] = (1 / theta - 2) * log_sum[i] - (theta - 1) * (TW_IN(a->primary)[i] + TW_IN(b->primary)[i]) +
          v_log((theta - 1) + v_exp(log_sum[i]));
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = parameters[0];
    TW_STAGE(a);
    TW_STAGE(b);
    TW_EACH (i, count) {
        a[i] = theta * v_to_exponential(-TW_IN(u)[i]);
        b[i] = theta * v_to_exponential(-TW_IN(v)[i]);
    }
    TW_EACH (i, count)
        a[i] = v_log_sum_excess(b[i], a[i]);
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential((1 - 1 / theta) * a[i] - v_log1mexp(b[i]));
}

static double generator_ratio(double u, const double *parameters) {
    const double power = fmax(pow(1 - u, parameters[0]), 1e-300);
    return log1p(-power) / power * (1 - power) * (1 - u) / parameters[0];
}

static double tau(const double *parameters) {
    return tw_archimedean_tau(generator_ratio, parameters);
}

static void guess(double target, double *parameters) {
    parameters[0] = (1 + 0.85 * target) / (1 - target);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){.upper = 2 - exp2(1 / parameters[0])};
}

const tw_family TW_SIMD_NAME(tw_family_joe) = {
    .name = "joe",
    .vinecopulib_name = "Joe",
    .parameter_count = 1,
    .parameter_names = {"theta"},
    .bounds = {{1, 30}},
    .limits = {{1, 200}},
    .rotates = true,
    .by_default = true,
    .prepare = tw_prepare_upper,
    .log_density = log_density,
    .h = h,
    .inverse_h = tw_joe_inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
