#include "core/copula/joint/archimedean.h"
#include "core/numeric/elementary.h"

TW_INLINE tw_vector frank(double theta, tw_vector t) {
    const tw_vector gone = -v_expm1(-t);
    const tw_vector z = -expm1(-theta) * v_exp(-t);
    const tw_vector lower =
        -v_select(v_less(z, v_all(0.5)), v_log1p(-v_min(z, v_all(0.5))), v_log(gone + v_exp(-theta - t))) /
        theta;
    const tw_vector upper = v_log1p(expm1(theta) * gone) / theta;
    return v_fold_tail(v_min(lower, upper), v_less(upper, lower));
}

TW_INLINE tw_vector psi_at(tw_psi which, double theta, tw_vector log_t) {
    switch (which) {
    case TW_PSI_CLAYTON:
        return v_from_exponential(v_softplus(log_t) / theta);
    case TW_PSI_GUMBEL:
        return v_from_exponential(v_exp(log_t / theta));
    case TW_PSI_FRANK:
        return frank(theta, v_exp(log_t));
    default:
        return -v_from_exponential(-v_select(v_less(log_t, v_all(-37)), log_t, v_log1mexp(v_exp(log_t))) /
                                   theta);
    }
}

static void psi(tw_psi which, double theta, size_t count, double *values) {
    for (tw_vector *x = (tw_vector *)values; x < (tw_vector *)(values + count); x++)
        *x = psi_at(which, theta, *x);
}

const tw_generator_kernels TW_SIMD_NAME(tw_generator_kernels) = {psi};
