/* Archimedean copulas, C(u) = psi(t) with t the sum of psi^-1(u_j), all in logarithms so that they hold in
 * many dimensions and at strong dependence.
 *
 * For each family, (-1)^n times the n-th derivative of psi is a factor times a polynomial in some x(t), whose
 * coefficients follow a recurrence without subtraction. Samples are psi(E_j / V), with E_j exponential and V
 * the frailty whose Laplace transform is psi (Marshall and Olkin 1988). */
#ifndef TW_COPULA_JOINT_ARCHIMEDEAN_H
#define TW_COPULA_JOINT_ARCHIMEDEAN_H

#include "core/copula/joint/types.h"
#include "core/stats/laws/law.h"

typedef enum {
    TW_PSI_CLAYTON,
    TW_PSI_GUMBEL,
    TW_PSI_FRANK,
    TW_PSI_JOE
} tw_psi;

struct tw_generator {
    tw_psi psi;
    /* log psi^-1(u), and the log of the size of its derivative. */
    double (*log_inverse)(double theta, double u, double *log_slope);
    /* The log of the factor in the n-th derivative, and log x. The first derivative has the polynomial x /
     * theta. */
    double (*log_factor)(double theta, double log_t, size_t n, double *log_x);
    /* From derivative n to the next, coefficient k becomes shares[0] times itself plus shares[1] times the
     * one before. */
    void (*recurrence)(double theta, double n, double k, double shares[2]);
    /* From two uniforms. Clayton's first comes as a draw from the gamma distribution of shape 1 + 1 / theta.
     */
    double (*log_frailty)(double theta, double first, double second);
};

extern const tw_generator tw_clayton_generator, tw_gumbel_generator, tw_frank_generator, tw_joe_generator;

typedef struct {
    void (*psi)(tw_psi which, double theta, size_t count, double *values); /* from log t, in place */
} tw_generator_kernels;

TW_SIMD_DECLARE(tw_generator_kernels, tw_generator_kernels);

/* The logs of the coefficients of derivative n, from 1 to `most`, start at n * (n + 1) / 2. */
double *tw_archimedean_coefficients(const tw_generator *generator, double theta, size_t most,
                                    tw_arena *arena);

double tw_archimedean_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena);

/* At each row of `u`, as plain probabilities. `out` is padded. */
void tw_archimedean_cdf(const tw_joint *joint, const tw_matrix *u, double *out);

tw_status tw_archimedean_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                                    tw_error *error);

#endif
