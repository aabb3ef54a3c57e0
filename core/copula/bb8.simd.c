/* BB8, with generator -log((1 - (1 - delta u)^theta) / eta), eta = 1 - (1 - delta)^theta: Joe's form at
 * delta u, in which z - x is the generator of v. */
#include "core/copula/joe_form.h"

typedef struct {
    double theta, delta;
    double gap; /* 1 - delta, kept above zero */
    double eta;
    double rest; /* 1 - eta */
} shape;

static shape shape_of(const double *parameters) {
    const double gap = fmax(1 - parameters[1], 1e-35);
    const double log_rest = parameters[0] * (parameters[1] < 1 ? log1p(-parameters[1]) : log(gap));
    return (shape){parameters[0], parameters[1], gap, -expm1(log_rest), exp(log_rest)};
}

/* -log(1 - delta u) */
TW_INLINE tw_vector shrunk(const shape *s, tw_vector u) {
    const tw_vector near_one = s->gap - s->delta * u;
    const tw_mask use_near = v_less(v_select(v_negative(u), near_one, v_all(1)), v_all(0.5));
    return -v_log_plus(v_select(use_near, near_one, -s->delta * v_unfold(u)),
                       v_select(use_near, v_all(0), v_all(1)));
}

TW_INLINE tw_vector generator(const shape *s, tw_vector v) {
    const tw_vector e = s->theta * shrunk(s, v);
    const tw_vector shortfall = -v_exp(-e) * v_expm1(-s->theta * v_log1p(s->delta / s->gap * v_unfold(-v)));
    return v_log1p(-shortfall / v_expm1(-e));
}

static void log_density(const double *parameters, size_t count, const tw_prepared *a, const tw_prepared *b,
                        double *out) {
    const shape s = shape_of(parameters);
    const double log_delta = log(s.delta);
    TW_EACH (i, count) {
        const tw_vector x = v_joe_generator(s.theta, shrunk(&s, TW_IN(a->primary)[i]));
        const tw_vector y = v_joe_generator(s.theta, shrunk(&s, TW_IN(b->primary)[i]));
        const tw_vector z = x + generator(&s, TW_IN(b->primary)[i]);
        TW_OUT(out)[i] = v_joe_form_log_density(s.theta, x, y, z, v_all(0)) + log_delta;
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const shape s = shape_of(parameters);
    const tw_joe_form form = {.steep = 1, .kappa = 1 - 1 / s.theta};
    TW_STAGE(x);
    TW_STAGE(m);
    TW_EACH (i, count) {
        x[i] = v_joe_generator(s.theta, shrunk(&s, TW_IN(u)[i]));
        m[i] = generator(&s, TW_IN(v)[i]);
    }
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential(v_joe_form_exponent(&form, x[i], m[i], v_all(0)));
}

static void inverse_h(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse) {
    const shape s = shape_of(parameters);
    const double least = s.rest < 0.5 ? -log1p(-s.rest) : -log(s.eta); /* x at u = 1 */
    TW_STAGE(x);
    TW_STAGE(e);
    TW_STAGE(m);
    TW_EACH (i, count) {
        x[i] = v_joe_generator(s.theta, shrunk(&s, TW_IN(u)[i]));
        e[i] = v_to_exponential(TW_IN(q)[i]);
    }
    const tw_joe_form form = {1, 0, 1 - 1 / s.theta, x, e};
    v_joe_form_solve(&form, count, m);
    TW_EACH (i, count)
        m[i] = x[i] * v_expm1(m[i]);
    TW_EACH (i, count) {
        const tw_vector from_zero = -v_expm1((1 / s.theta) * v_log1mexp(m[i] + least));
        const tw_vector from_one = s.gap * v_expm1((1 / s.theta) * v_log1p(-s.eta / s.rest * v_expm1(-m[i])));
        TW_OUT(v)[i] = v_fold_tail((1 / s.delta) * v_min(from_zero, from_one), v_less(from_one, from_zero));
    }
    if (reverse)
        h(parameters, count, v, u, reverse);
}

static double generator_ratio(double u, const double *parameters) {
    const shape s = shape_of(parameters);
    const double log_power = s.theta * log1p(-s.delta * u);
    const double w = -expm1(log_power);
    const double shortfall = -expm1(-s.theta * log1p(s.delta / s.gap * (1 - u))); /* (eta - w) / (1 - w) */
    return -log1p(shortfall * exp(log_power) / w) * w * exp(-log_power) * (1 - s.delta * u) /
           (s.theta * s.delta);
}

static double tau(const double *parameters) {
    return tw_archimedean_tau(generator_ratio, parameters);
}

static void guess(double target, double *parameters) {
    parameters[0] = (1 + 2.4 * target) / (1 - target);
    parameters[1] = 0.75;
}

static tw_tails tails(const double *parameters) {
    return (tw_tails){.upper = parameters[1] < 1 ? 0 : 2 - exp2(1 / parameters[0])};
}

const tw_family TW_SIMD_NAME(tw_family_bb8) = {
    .name = "bb8",
    .vinecopulib_name = "BB8",
    .parameter_count = 2,
    .parameter_names = {"theta", "delta"},
    .bounds = {{1, 8}, {1e-4, 1}},
    .limits = {{1, 8}, {1e-4, 1}},
    .rotates = true,
    .prepare = tw_prepare_copy,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
