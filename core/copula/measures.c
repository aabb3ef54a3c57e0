#include "core/copula/measures.h"

#include "core/numeric/folded.h"
#include "core/numeric/quadrature.h"

static bool is_turned(const tw_pair *pair) {
    return pair->rotation == 90 || pair->rotation == 270;
}

double tw_pair_tau(const tw_pair *pair) {
    const double tau = pair->family->tau(pair->parameters);
    return is_turned(pair) ? -tau : tau;
}

/* 12 E[UV] - 3, with V drawn by the inverse h-function: smooth however strong the dependence. The nodes
 * crowd towards the ends, where the integrand has weak singularities. */
double tw_pair_spearman(const tw_pair *pair) {
    enum {
        NODES = 128
    };
    double nodes[NODES];
    double weights[NODES];
    tw_gauss_legendre(NODES, nodes, weights);
    for (size_t i = 0; i < NODES; i++) {
        const double t = nodes[i];
        nodes[i] = tw_fold(t * t * (3 - 2 * t));
        weights[i] *= 6 * t * (1 - t);
    }
    double covariance = 0;
    for (size_t i = 0; i < NODES; i++) {
        double drawn[NODES];
        for (size_t j = 0; j < NODES; j++)
            drawn[j] = nodes[i];
        tw_pair_inverse_h(pair, NODES, drawn, nodes, drawn, NULL);
        for (size_t j = 0; j < NODES; j++)
            covariance += weights[i] * weights[j] * (tw_unfold(nodes[i]) - 0.5) * (tw_unfold(drawn[j]) - 0.5);
    }
    return tw_pair_is_independent(pair) ? 0 : 12 * covariance;
}

tw_tails tw_pair_tails(const tw_pair *pair) {
    if (!pair->family->tails || is_turned(pair))
        return (tw_tails){0};
    const tw_tails tails = pair->family->tails(pair->parameters);
    return pair->rotation == 180 ? (tw_tails){tails.upper, tails.lower} : tails;
}

typedef struct {
    const tw_pair *pair;
    double side; /* 1 for the lower left corner, -1 for the upper right */
    double second;
} corner;

/* The integrand over the log-odds of the first argument's distance from the corner. */
static double corner_slice(double log_odds, void *context) {
    const corner *c = context;
    const double tail = fmax(1 / (1 + exp(fabs(log_odds))), TW_TINY);
    const double first = c->side * (log_odds < 0 ? tail : -tail);
    double h = 0;
    tw_pair_h(c->pair, 1, &first, &c->second, &h);
    return tw_unfold(c->side * h) * tail * (1 - tail);
}

static double log_odds_of(double folded) {
    return copysign(log1p(-fabs(folded)) - log(fabs(folded)), -folded);
}

/* Integrating the h-function serves every family and rotation alike, and subtracts nothing. */
static double corner_probability(const tw_pair *pair, double side, double u, double v) {
    corner c = {pair, side, tw_fold(v)};
    const double end = log_odds_of(side * tw_fold(u));
    const double step = fabs(log_odds_of(c.second)); /* strong dependence makes h jump at one of +-step */
    const double cuts[] = {fmin(end, -step) - 36, -step - 1, -step,    fmin(0, 1 - step),
                           fmax(0, step - 1),     step,      step + 1, INFINITY};
    double total = 0;
    for (size_t i = 0; i + 1 < TW_COUNT(cuts) && cuts[i] < end; i++)
        total += tw_integrate(corner_slice, &c, cuts[i], fmin(cuts[i + 1], end));
    return total;
}

double tw_pair_cdf(const tw_pair *pair, double u, double v) {
    if (tw_pair_is_independent(pair) || u <= 0 || v <= 0 || u >= 1 || v >= 1)
        return u * v;
    return tw_clamp(corner_probability(pair, 1, u, v), (tw_interval){fmax(u + v - 1, 0), fmin(u, v)});
}

double tw_pair_survival(const tw_pair *pair, double u, double v) {
    if (tw_pair_is_independent(pair) || u <= 0 || v <= 0 || u >= 1 || v >= 1)
        return (1 - u) * (1 - v);
    return tw_clamp(corner_probability(pair, -1, u, v), (tw_interval){fmax(1 - u - v, 0), 1 - fmax(u, v)});
}

tw_status tw_pair_from_tau(tw_pair *pair, double tau, tw_error *error) {
    const tw_family *family = pair->family;
    tw_interval range = family->limits[0];
    double reach[2];
    for (size_t end = 0; end < 2; end++) {
        pair->parameters[0] = end ? range.high : range.low;
        reach[end] = tw_pair_tau(pair);
    }
    if (!(tau >= fmin(reach[0], reach[1]) - 1e-9 && tau <= fmax(reach[0], reach[1]) + 1e-9))
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "tau is %g; %s at rotation %d reaches from %.4f to %.4f", tau, family->name,
                       pair->rotation, fmin(reach[0], reach[1]), fmax(reach[0], reach[1]));
    for (int halving = 0; halving < 60; halving++) {
        pair->parameters[0] = 0.5 * (range.low + range.high);
        if ((tw_pair_tau(pair) < tau) == (reach[0] < reach[1]))
            range.low = pair->parameters[0];
        else
            range.high = pair->parameters[0];
    }
    return TW_OK;
}
