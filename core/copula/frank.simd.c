/* Frank, with generator -log(expm1(-theta u) / expm1(-theta)). Reflecting u changes the sign of theta, so
 * the kernels see only a positive one. Reflecting both arguments changes nothing, so each formula is taken
 * on the side where it keeps its precision. */
#include <gsl/gsl_sf_debye.h>

#include "core/copula/inverse/frank.h"

static void prepare(size_t count, const double *u, tw_prepared *out) {
    TW_EACH (i, count) {
        TW_OUT(out->primary)[i] = v_unfold(TW_IN(u)[i]);
        TW_OUT(out->secondary)[i] = v_unfold(-TW_IN(u)[i]);
    }
}

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const double theta = strength(parameters);
    const double constant = log(-theta * expm1(-theta));
    const tw_vector *u = TW_IN(parameters[0] < 0 ? a->secondary : a->primary);
    const tw_vector *v = TW_IN(b->primary);
    TW_STAGE(denominator);
    TW_EACH (i, count)
        denominator[i] =
            -v_expm1(-theta * v[i]) - v_exp(theta * (u[i] - v[i])) * v_expm1(-theta * TW_IN(b->secondary)[i]);
    TW_EACH (i, count)
        TW_OUT(out)[i] = constant + theta * (u[i] - v[i]) - 2 * v_log(denominator[i]);
}

static double tau(const double *parameters) {
    const double theta = fabs(parameters[0]);
    const double size =
        theta < 0.01 ? theta / 9 - theta * theta * theta / 900 : 1 - 4 * (1 - gsl_sf_debye_1(theta)) / theta;
    return copysign(size, parameters[0]);
}

static void guess(double target, double *parameters) {
    const double size = fabs(target);
    parameters[0] = target * (9 - 8 * size + 3 * size * size) / (1 - size);
}

const tw_family TW_SIMD_NAME(tw_family_frank) = {
    .name = "frank",
    .vinecopulib_name = "Frank",
    .parameter_count = 1,
    .parameter_names = {"theta"},
    .bounds = {{-35, 35}},
    .limits = {{-200, 200}},
    .by_default = true,
    .prepare = prepare,
    .log_density = log_density,
    .h = tw_frank_h,
    .inverse_h = tw_frank_inverse_h,
    .tau = tau,
    .guess = guess,
};
