/* The product copula, C = uv. */
#include <string.h>

#include "core/copula/kernels.h"

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    (void)parameters;
    (void)a;
    (void)b;
    memset(out, 0, count * sizeof *out);
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    (void)parameters;
    (void)u;
    memcpy(out, v, count * sizeof *out);
}

static void inverse_h(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse) {
    h(parameters, count, u, q, v);
    if (reverse)
        h(parameters, count, v, u, reverse);
}

static double tau(const double *parameters) {
    (void)parameters;
    return 0;
}

const tw_family TW_SIMD_NAME(tw_family_independence) = {
    .name = "independence",
    .vinecopulib_name = "Independence",
    .by_default = true,
    .prepare = tw_prepare_copy,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
};
