/* The Gaussian copula: given the normal score x of u, that of v is normal with mean rho x and variance
 * 1 - rho^2. */
#include "core/copula/inverse/gaussian.h"

static void prepare(size_t count, const double *u, tw_prepared *out) {
    v_to_normal(count / TW_LANES, TW_IN(u), TW_OUT(out->primary));
}

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double rho = parameters[0];
    const double precision = 1 / residual_variance(rho);
    const double constant = 0.5 * log(precision);
    TW_EACH (i, count) {
        const tw_vector y = TW_IN(b->primary)[i];
        const tw_vector residual = y - rho * TW_IN(a->primary)[i];
        TW_OUT(out)[i] = constant + 0.5 * (y * y - precision * residual * residual);
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const double rho = parameters[0];
    const double scale = 1 / sqrt(residual_variance(rho));
    TW_STAGE(x);
    TW_STAGE(y);
    v_to_normal(count / TW_LANES, TW_IN(u), x);
    v_to_normal(count / TW_LANES, TW_IN(v), y);
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_normal(scale * (y[i] - rho * x[i]));
}

static double tau(const double *parameters) {
    return M_2_PI * asin(parameters[0]);
}

static void guess(double target, double *parameters) {
    parameters[0] = sin(M_PI_2 * target);
}

const tw_family TW_SIMD_NAME(tw_family_gaussian) = {
    .name = "gaussian",
    .vinecopulib_name = "Gaussian",
    .parameter_count = 1,
    .parameter_names = {"rho"},
    .bounds = {{-0.9999, 0.9999}},
    .limits = {{-1, 1}},
    .by_default = true,
    .prepare = prepare,
    .log_density = log_density,
    .h = h,
    .inverse_h = tw_gaussian_inverse_h,
    .tau = tau,
    .guess = guess,
};
