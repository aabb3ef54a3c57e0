#include "core/copula/joint/archimedean.h"

#include <string.h>

#include "core/numeric/arrays.h"

static double log_add(double a, double b) {
    return isinf(a) && isinf(b) ? a : fmax(a, b) + log1p(exp(-fabs(a - b)));
}

double *tw_archimedean_coefficients(const tw_generator *generator, double theta, size_t most,
                                    tw_arena *arena) {
    double *all = TW_NEW(arena, double, (most + 2) * (most + 1) / 2);
    if (!all)
        return NULL;
    all[1] = -INFINITY;
    all[2] = -log(theta);
    for (size_t n = 1; n < most; n++) {
        const double *old = all + n * (n + 1) / 2;
        double *next = all + (n + 1) * (n + 2) / 2;
        next[0] = -INFINITY;
        for (size_t k = 1; k <= n + 1; k++) {
            double shares[2];
            generator->recurrence(theta, (double)n, (double)k, shares);
            next[k] = log_add(k <= n ? log(shares[0]) + old[k] : -INFINITY, log(shares[1]) + old[k - 1]);
        }
    }
    return all;
}

static double log_derivative(const tw_joint *joint, const double *all, size_t n, double log_t) {
    const double *coefficients = all + n * (n + 1) / 2;
    double log_x = 0;
    const double factor = joint->family->generator->log_factor(joint->theta, log_t, n, &log_x);
    double largest = -INFINITY;
    double sum = 0;
    for (size_t k = 1; k <= n; k++)
        largest = fmax(largest, coefficients[k] + (double)k * log_x);
    for (size_t k = 1; k <= n; k++)
        sum += exp(coefficients[k] + (double)k * log_x - largest);
    return factor + largest + log(sum);
}

/* A negative theta is the positive one with the second variable reflected. */
static tw_joint positive_of(const tw_joint *joint) {
    return (tw_joint){joint->family, joint->size, .theta = fabs(joint->theta)};
}

static double log_total(const tw_joint *joint, const tw_matrix *u, size_t row, double *log_slopes) {
    double log_t = -INFINITY;
    for (size_t j = 0; j < joint->size; j++) {
        const double own = (j == 1 && joint->theta < 0 ? -1 : 1) * tw_column(u, j)[row];
        double log_slope = 0;
        log_t = log_add(log_t, joint->family->generator->log_inverse(fabs(joint->theta), own, &log_slope));
        *log_slopes += log_slope;
    }
    return log_t;
}

double tw_archimedean_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena) {
    const tw_joint positive = positive_of(joint);
    const double *coefficients =
        tw_archimedean_coefficients(joint->family->generator, positive.theta, joint->size, arena);
    double sum = 0;
    for (size_t row = 0; coefficients && row < u->rows; row++) {
        const double log_t = log_total(joint, u, row, &sum);
        sum += log_derivative(&positive, coefficients, joint->size, log_t);
    }
    return coefficients ? sum : NAN;
}

static void apply_psi(const tw_joint *joint, size_t count, double *values) {
    TW_SIMD_PICK(tw_generator_kernels)->psi(joint->family->generator->psi, joint->theta, count, values);
}

void tw_archimedean_cdf(const tw_joint *joint, const tw_matrix *u, double *out) {
    for (size_t row = 0; row < u->rows; row++)
        out[row] = log_total(joint, u, row, &(double){0});
    const tw_joint positive = positive_of(joint);
    apply_psi(&positive, tw_padded(u->rows), out);
    for (size_t row = 0; row < u->rows; row++)
        out[row] =
            joint->theta < 0 ? tw_unfold(tw_column(u, 0)[row]) - tw_unfold(out[row]) : tw_unfold(out[row]);
}

typedef struct {
    tw_dependence base;
    tw_joint joint;
    tw_law gamma; /* for Clayton's frailty */
    size_t root;
    const double *coefficients;
} archimedean;

static void transform(const tw_dependence *self, const double *inputs, double *frailty, double *uniforms) {
    const archimedean *a = (const archimedean *)self;
    const tw_array_kernels *arrays = tw_arrays();
    const double *shared = inputs + self->sites * TW_BLOCK;
    if (a->gamma.family)
        tw_law_quantiles(&a->gamma, TW_BLOCK, shared, frailty);
    for (size_t i = 0; i < TW_BLOCK; i++)
        frailty[i] = a->joint.family->generator->log_frailty(
            a->joint.theta, a->gamma.family ? frailty[i] : shared[i], shared[TW_BLOCK + i]);
    for (size_t site = 0; site < self->sites; site++) {
        double *out = uniforms + site * TW_BLOCK;
        arrays->to_exponential(TW_BLOCK, 1, inputs + site * TW_BLOCK, out);
        arrays->log(TW_BLOCK, out, out);
        arrays->add_scaled(TW_BLOCK, -1, frailty, out);
        apply_psi(&a->joint, TW_BLOCK, out);
    }
}

/* Given n variables whose t sum to s, the next has P(t > x) = psi_n(s + x) / psi_n(s), with psi_n the n-th
 * derivative. Solves for the rise in log(s + x), by Newton's method inside a bracket. */
static double next_rise(const archimedean *a, size_t n, double log_s, double drop) {
    const double start = log_derivative(&a->joint, a->coefficients, n, log_s);
    tw_interval bracket = {0, INFINITY};
    double rise = 0;
    double level = start;
    for (int step = 0; step < 200; step++) {
        const double slope =
            exp(log_s + rise + log_derivative(&a->joint, a->coefficients, n + 1, log_s + rise) - level);
        const double next = rise + (level - start + drop) / slope;
        if (fabs(next - rise) < 1e-10 * rise + 1e-15)
            return fmax(next, 0);
        const double reach = isinf(bracket.high) ? 2 * rise + 4 : bracket.high;
        rise = next > bracket.low && next < reach ? next : (bracket.low + reach) / 2;
        level = log_derivative(&a->joint, a->coefficients, n, log_s + rise);
        *(level - start + drop > 0 ? &bracket.low : &bracket.high) = rise;
    }
    return rise;
}

static void transform_in_turn(const tw_dependence *self, const double *inputs, double *log_sums,
                              double *uniforms) {
    const archimedean *a = (const archimedean *)self;
    const double *first = inputs + a->root * TW_BLOCK;
    memcpy(uniforms + a->root * TW_BLOCK, first, TW_BLOCK * sizeof *first);
    for (size_t i = 0; i < TW_BLOCK; i++)
        log_sums[i] = a->joint.family->generator->log_inverse(a->joint.theta, first[i], &(double){0});
    for (size_t n = 1; n < self->sites; n++) {
        const size_t site = n - (n <= a->root);
        double *out = uniforms + site * TW_BLOCK;
        tw_arrays()->to_exponential(TW_BLOCK, 1, inputs + site * TW_BLOCK, out);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            const double rise = next_rise(a, n, log_sums[i], out[i]);
            log_sums[i] += rise;
            out[i] = log_sums[i] + log(-expm1(-fmax(rise, 1e-300)));
        }
        apply_psi(&a->joint, TW_BLOCK, out);
    }
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    archimedean *a = TW_COPY(arena, (const archimedean *)self, 1);
    TW_CHECK_MEMORY(arena, error);
    a->base.transform = transform_in_turn;
    a->coefficients =
        tw_archimedean_coefficients(a->joint.family->generator, a->joint.theta, self->sites, arena);
    a->root = *input = site;
    *result = &a->base;
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

tw_status tw_archimedean_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                                    tw_error *error) {
    archimedean *a = TW_NEW(arena, archimedean, 1);
    TW_CHECK_MEMORY(arena, error);
    *a = (archimedean){{.sites = joint->size,
                        .inputs = joint->size + 2,
                        .scratch_blocks = 1,
                        .transform = transform,
                        .rooted = rooted},
                       .joint = *joint};
    *dependence = &a->base;
    if (joint->family->generator != &tw_clayton_generator)
        return TW_OK;
    a->gamma = (tw_law){tw_law_family_named("gamma"), .parameters = {1 + 1 / joint->theta, 1}};
    return tw_law_tabulate(&a->gamma, arena, error);
}
