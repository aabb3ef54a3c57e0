/* Clayton, with generator u^-theta - 1. With A = -theta log u and B = -theta log v,
 * -log h = (1 + 1/theta) (log(e^A + e^B - 1) - A). */
#include "core/copula/inverse/clayton.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = parameters[0];
    const double constant = log1p(theta);
    TW_EACH (i, count) {
        const tw_vector larger = v_max(TW_IN(a->primary)[i], TW_IN(b->primary)[i]);
        const tw_vector smaller = v_min(TW_IN(a->primary)[i], TW_IN(b->primary)[i]);
        const tw_vector excess = v_log_sum_excess(theta * larger, theta * smaller);
        TW_OUT(out)[i] = constant + smaller - theta * (larger - smaller) - (2 + 1 / theta) * excess;
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double theta = parameters[0];
    TW_STAGE(excess);
    TW_EACH (i, count)
        excess[i] =
            v_log_sum_excess(theta * v_to_exponential(TW_IN(u)[i]), theta * v_to_exponential(TW_IN(v)[i]));
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential((1 + 1 / theta) * excess[i]);
}

static double tau(const double *parameters) {
    return parameters[0] / (parameters[0] + 2);
}

static void guess(double target, double *parameters) {
    parameters[0] = 2 * target / (1 - target);
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){.lower = exp2(-1 / parameters[0])};
}

const tw_family TW_SIMD_NAME(tw_family_clayton) = {
    .name = "clayton",
    .vinecopulib_name = "Clayton",
    .parameter_count = 1,
    .parameter_names = {"theta"},
    .bounds = {{TW_NEAR_ZERO, 28}},
    .limits = {{TW_NEAR_ZERO, 200}},
    .rotates = true,
    .by_default = true,
    .prepare = tw_prepare_lower,
    .log_density = log_density,
    .h = h,
    .inverse_h = tw_clayton_inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
