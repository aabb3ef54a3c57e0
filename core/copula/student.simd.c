/* The Student t copula. With x and y the t quantiles of u and v over sqrt(nu), h is the t distribution with
 * nu + 1 degrees at (y - rho x) / sqrt((1 + x^2)(1 - rho^2)), in the same scaled form. */
#include <gsl/gsl_cdf.h>

#include "core/copula/inverse/student.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double rho = parameters[0];
    const double nu = parameters[1];
    const double precision = 1 / residual_variance(rho);
    const double constant =
        gsl_sf_lnbeta(nu / 2, 0.5) - gsl_sf_lnbeta((nu + 1) / 2, 0.5) + 0.5 * log(precision);
    TW_STAGE(x);
    TW_STAGE(y);
    quantiles(nu, count, a->primary, x);
    quantiles(nu, count, b->primary, y);
    TW_EACH (i, count) {
        const tw_vector residual = y[i] - rho * x[i];
        TW_OUT(out)
        [i] = constant + 0.5 * (nu + 1) * v_log((1 + x[i] * x[i]) * (1 + y[i] * y[i])) -
              0.5 * (nu + 2) * v_log1p(x[i] * x[i] + precision * residual * residual);
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    TW_STAGE(x);
    TW_STAGE(y);
    quantiles(parameters[1], count, u, x);
    quantiles(parameters[1], count, v, y);
    condition(parameters, count, x, y, out);
}

static double tau(const double *parameters) {
    return M_2_PI * asin(parameters[0]);
}

static void guess(double target, double *parameters) {
    parameters[0] = sin(M_PI_2 * target);
    parameters[1] = 8;
}

static tw_tails tails(const double *parameters) {
    const double degrees = parameters[1] + 1;
    const double t = sqrt(degrees * (1 - parameters[0]) / fmax(1 + parameters[0], 1e-20));
    const double both = 2 * gsl_cdf_tdist_Q(t, degrees);
    return (tw_tails){both, both};
}

const tw_family TW_SIMD_NAME(tw_family_student) = {
    .name = "student",
    .vinecopulib_name = "Student",
    .parameter_count = 2,
    .parameter_names = {"rho", "nu"},
    .bounds = {{-0.9999, 0.9999}, {2, 50}},
    .limits = {{-1, 1}, {2, 50}},
    .prepare = tw_prepare_copy,
    .log_density = log_density,
    .h = h,
    .inverse_h = tw_student_inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
