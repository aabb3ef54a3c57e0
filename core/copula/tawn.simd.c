/* Tawn's asymmetric logistic copula (1988), in vinecopulib's order of parameters. With x = -log u, y = -log
 * v, a = psi1 x, b = psi2 y and z = (a^theta + b^theta)^(1/theta), -log C = x - a + y - b + z.
 *
 * With w = log(b / a) and d = log(z / a), -log h = (1 - psi2) y + a expm1(d) + m((theta - 1) d), where
 * m(s) = -log(1 - psi1 + psi1 exp(-s)). That levels off, so h is not convex on any scale, and its inverse
 * needs a bracket. */
#include "core/copula/kernels.h"
#include "core/numeric/quadrature.h"

typedef struct {
    double psi1, psi2, theta;
} shape;

/* A weight of zero is independence. One far below TW_TINY gives the same values, and has a logarithm. */
static shape shape_of(const double *parameters) {
    return (shape){fmax(parameters[0], 1e-60), fmax(parameters[1], 1e-60), parameters[2]};
}

/* m(s) */
TW_INLINE tw_vector levelled(double psi, tw_vector s) {
    if (psi == 1)
        return s;
    const tw_mask near = v_less(s, v_all(psi < 0.5 ? INFINITY : M_LN2));
    const tw_vector offset = v_select(near, v_all(1), v_all(0));
    return -v_log_plus(psi * v_exp_minus(-s, offset) + (1 - psi) * (1 - offset), offset);
}

/* The s at which m is e; a million if m never gets there. */
TW_INLINE tw_vector levelled_inverse(double psi, tw_vector e) {
    if (psi == 1)
        return e;
    const tw_vector offset = v_select(v_less(e, v_all(M_LN2)), v_all(1), v_all(0));
    const tw_vector rest = (v_exp_minus(-e, offset) - (1 - psi) * (1 - offset)) / psi;
    const tw_mask reached = v_less(v_all(0), rest + offset);
    return v_select(reached, -v_log_plus(v_select(reached, rest, v_all(1)), offset), v_all(1e6));
}

static void prepare(size_t count, const double *u, tw_prepared *out) {
    tw_prepare_lower(count, u, out);
    TW_EACH (i, count)
        TW_OUT(out->secondary)[i] = v_log(TW_IN(out->primary)[i]);
}

/* c = exp(a + b - z) (exp(-m(s) - m'(t)) + psi1 psi2 (theta - 1) exp(-s - t) / z), where s = (theta - 1) d,
 * and m' and t are m and s with the arguments exchanged. */
static void log_density(const double *parameters, size_t count, const tw_prepared *first,
                        const tw_prepared *second, double *out) {
    const shape p = shape_of(parameters);
    const double log_psi[] = {log(p.psi1), log(p.psi2)};
    const double log_factor = log_psi[1] + log(fmax(p.theta - 1, 1e-300));
    TW_STAGE(w);
    TW_STAGE(excess); /* log(z / max(a, b)) */
    TW_STAGE(apart);
    TW_STAGE(joint);
    TW_EACH (i, count) {
        w[i] = TW_IN(second->secondary)[i] - TW_IN(first->secondary)[i] + (log_psi[1] - log_psi[0]);
        excess[i] = v_exp(-p.theta * v_abs(w[i]));
    }
    TW_EACH (i, count)
        excess[i] = (1 / p.theta) * v_log1p(excess[i]);
    TW_EACH (i, count) {
        const tw_vector d = v_max(w[i], v_all(0)) + excess[i];
        apart[i] = -levelled(p.psi1, (p.theta - 1) * d);
        joint[i] =
            log_factor - TW_IN(first->secondary)[i] - d - (p.theta - 1) * (v_abs(w[i]) + 2 * excess[i]);
    }
    TW_EACH (i, count)
        apart[i] -= levelled(p.psi2, (p.theta - 1) * (v_max(-w[i], v_all(0)) + excess[i]));
    TW_EACH (i, count)
        joint[i] = v_max(apart[i], joint[i]) + v_log1p(v_exp(-v_abs(apart[i] - joint[i])));
    TW_EACH (i, count) {
        const tw_vector a = p.psi1 * TW_IN(first->primary)[i];
        const tw_vector b = p.psi2 * TW_IN(second->primary)[i];
        TW_OUT(out)[i] = v_min(a, b) - v_max(a, b) * v_expm1(excess[i]) + joint[i];
    }
}

static void h(const double *parameters, size_t count, const double *u, const double *v, double *out) {
    const shape p = shape_of(parameters);
    TW_STAGE(a);
    TW_STAGE(y);
    TW_STAGE(d);
    TW_EACH (i, count) {
        a[i] = p.psi1 * v_to_exponential(TW_IN(u)[i]);
        y[i] = v_to_exponential(TW_IN(v)[i]);
    }
    TW_EACH (i, count)
        d[i] = (1 / p.theta) * v_softplus(p.theta * v_log(p.psi2 * y[i] / a[i]));
    TW_EACH (i, count)
        d[i] = (1 - p.psi2) * y[i] + a[i] * v_expm1(d[i]) + levelled(p.psi1, (p.theta - 1) * d[i]);
    TW_EACH (i, count)
        TW_OUT(out)[i] = v_from_exponential(d[i]);
}

/* The least w at which one of the three terms of -log h is e by itself. */
TW_INLINE tw_vector first_to_reach(const shape *p, tw_vector a, tw_vector e) {
    const tw_vector d = v_min(v_log1p(e / a), levelled_inverse(p->psi1, e) / fmax(p->theta - 1, 1e-300));
    const tw_vector w = d + (1 / p->theta) * v_log1mexp(p->theta * d);
    return p->psi2 == 1 ? w : v_min(w, v_log(p->psi2 / (1 - p->psi2) * e / a));
}

/* The search for w in one vector. */
typedef struct {
    tw_vector a, e;
    tw_vector w, low, high;
    tw_vector moves[2]; /* the sizes of the last two */
    tw_mask moving;
} search;

/* Newton's step for log(-log h), which is nearly straight in w away from the level stretch. It halves the
 * bracket instead if that would leave it, or gains too little. A lane that has settled keeps its bits. */
TW_INLINE void advance(const shape *p, search *s, tw_vector d, tw_vector m) {
    const tw_vector own = (1 - p->psi2) / p->psi2 * s->a * v_exp(s->w);
    const tw_vector rise = s->a * v_expm1(d);
    const tw_vector value = own + rise + m;
    const tw_vector pull = (p->theta - 1) * p->psi1 * v_exp(m - (p->theta - 1) * d);
    const tw_vector slope = own - (s->a + rise + pull) * v_expm1(-p->theta * d);
    const tw_vector miss = v_log(value / s->e);
    s->low = v_select(v_negative(miss), s->w, s->low);
    s->high = v_select(v_negative(miss), s->high, s->w);
    const tw_vector newton = v_select(v_less(v_abs(miss), v_all(1e-15)), v_all(0), miss * value / slope);
    const tw_vector width = s->high - s->low;
    const tw_mask trusted = v_less(v_abs(newton), v_max(v_min(width, 0.5 * s->moves[1]), v_all(1e-9)));
    const tw_vector move = v_select(trusted, newton, s->w - 0.5 * (s->low + s->high));
    const tw_vector taken = v_select(s->moving, move, v_all(0));
    s->w -= taken;
    s->moves[1] = s->moves[0];
    s->moves[0] = v_abs(taken);
    s->moving = v_less(v_select(trusted, v_all(1e-9), v_all(1e-13)), s->moves[0]);
}

static void solve(const shape *p, size_t count, search *searches) {
    const int most_steps = 120; /* halving alone would take about 50 */
    size_t open[TW_BLOCK / TW_LANES];
    TW_STAGE(d);
    TW_STAGE(m);
    for (size_t i = 0; i < count; i++)
        open[i] = i;
    for (int step = 0; count > 0 && step < most_steps; step++) {
        for (size_t k = 0; k < count; k++)
            d[k] = (1 / p->theta) * v_softplus(p->theta * searches[open[k]].w);
        for (size_t k = 0; k < count; k++)
            m[k] = levelled(p->psi1, (p->theta - 1) * d[k]);
        for (size_t k = 0; k < count; k++)
            advance(p, &searches[open[k]], d[k], m[k]);
        size_t left = 0;
        for (size_t k = 0; k < count; k++) {
            open[left] = open[k];
            left += v_any(searches[open[k]].moving);
        }
        count = left;
    }
}

static void inverse_h(const double *parameters, size_t count, const double *u, const double *q, double *v,
                      double *reverse) {
    const shape p = shape_of(parameters);
    search searches[TW_BLOCK / TW_LANES];
    TW_EACH (i, count)
        searches[i] = (search){.a = p.psi1 * v_to_exponential(TW_IN(u)[i]),
                               .e = v_to_exponential(TW_IN(q)[i]),
                               .moves = {v_all(INFINITY), v_all(INFINITY)},
                               .moving = v_less(v_all(0), v_all(1))};
    TW_EACH (i, count) { /* at the root no term is above e, and one is at least a third of it */
        searches[i].w = first_to_reach(&p, searches[i].a, searches[i].e);
        searches[i].high = searches[i].w + 0.01;
        searches[i].low = first_to_reach(&p, searches[i].a, 0.3 * searches[i].e);
    }
    solve(&p, count / TW_LANES, searches);
    TW_EACH (i, count)
        TW_OUT(v)[i] = v_from_exponential((1 / p.psi2) * searches[i].a * v_exp(searches[i].w));
    if (reverse)
        h((double[]){p.psi2, p.psi1, p.theta}, count, v, u, reverse);
}

/* z / -log C, times the density of the logistic variable theta w. */
static double tau_integrand(double logit, void *context) {
    const shape *p = context;
    const double shares[] = {1 / (1 + exp(logit)), 1 / (1 + exp(-logit))};
    return shares[0] * shares[1] /
           (1 + (1 - p->psi1) / p->psi1 * pow(shares[0], 1 / p->theta) +
            (1 - p->psi2) / p->psi2 * pow(shares[1], 1 / p->theta));
}

/* The integral of t (1 - t) A'' / A for Pickands' function A, in a variable in which it has no spike. */
static double tau(const double *parameters) {
    shape p = shape_of(parameters);
    if (parameters[0] == 0 || parameters[1] == 0)
        return 0;
    return (1 - 1 / p.theta) *
           (tw_integrate(tau_integrand, &p, -40, 0) + tw_integrate(tau_integrand, &p, 0, 40));
}

static void guess(double target, double *parameters) {
    parameters[0] = 1;
    parameters[1] = 0.4 + 0.6 * target;
    parameters[2] = (1 + target) / (1 - target);
}

static tw_tails tails(const double *parameters) {
    const double larger = fmax(parameters[0], parameters[1]);
    const double smaller = fmin(parameters[0], parameters[1]);
    const double theta = parameters[2];
    if (smaller == 0 || theta == 1)
        return (tw_tails){0};
    return (tw_tails){.upper = smaller - larger * expm1(log1p(pow(smaller / larger, theta)) / theta)};
}

const tw_family TW_SIMD_NAME(tw_family_tawn) = {
    .name = "tawn",
    .vinecopulib_name = "Tawn",
    .parameter_count = 3,
    .parameter_names = {"psi1", "psi2", "theta"},
    .bounds = {{0, 1}, {0, 1}, {1, 60}},
    .limits = {{0, 1}, {0, 1}, {1, 60}},
    .rotates = true,
    .asymmetric = true,
    .prepare = prepare,
    .log_density = log_density,
    .h = h,
    .inverse_h = inverse_h,
    .tau = tau,
    .guess = guess,
    .tails = tails,
};
