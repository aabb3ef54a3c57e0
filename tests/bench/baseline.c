#include "tests/bench/baseline.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#include "core/dependence/vine/selection.h"
#include "core/numeric/disjoint_sets.h"

/* Gaussian is told from Gumbel by its second letter. */
static char kind_of(const tw_pair *pair) {
    return pair->family->name[pair->family->name[0] == 'g' ? 1 : 0];
}

enum {
    GAUSSIAN = 'a',
    GUMBEL = 'u',
    CLAYTON = 'c',
    FRANK = 'f',
    JOE = 'j'
};

static double inside(double u) {
    return fmin(fmax(u, 1e-10), 1 - 1e-10);
}

static double flip(const tw_pair *pair, int side, double u) {
    return inside(pair->rotation == 180 || pair->rotation == (side ? 270 : 90) ? 1 - u : u);
}

static double plain_h(char kind, double t, double u, double v) {
    switch (kind) {
    case GAUSSIAN:
        return gsl_cdf_ugaussian_P((gsl_cdf_ugaussian_Pinv(v) - t * gsl_cdf_ugaussian_Pinv(u)) /
                                   sqrt(1 - t * t));
    case CLAYTON:
        return pow(1 + pow(u, t) * (pow(v, -t) - 1), -1 - 1 / t);
    case GUMBEL: {
        const double ratio = pow(1 + pow(log(v) / log(u), t), 1 / t);
        return pow(u, ratio - 1) * pow(ratio, 1 - t);
    }
    case FRANK:
        return 1 / (1 + exp(t * (u - v)) * expm1(-t * (1 - v)) / expm1(-t * v));
    case JOE:
        return (1 - pow(1 - v, t)) * pow(1 + pow(1 - v, t) * (pow(1 - u, -t) - 1), 1 / t - 1);
    default:
        return v;
    }
}

static double plain_density(char kind, double t, double u, double v) {
    switch (kind) {
    case GAUSSIAN: {
        const double x = gsl_cdf_ugaussian_Pinv(u);
        const double y = gsl_cdf_ugaussian_Pinv(v);
        return exp((2 * t * x * y - t * t * (x * x + y * y)) / (2 - 2 * t * t)) / sqrt(1 - t * t);
    }
    case CLAYTON:
        return (1 + t) * exp(-(1 + t) * log(u * v) - (2 + 1 / t) * log(pow(u, -t) + pow(v, -t) - 1));
    case GUMBEL: {
        const double z = pow(pow(-log(u), t) + pow(-log(v), t), 1 / t);
        return exp(-z) / (u * v) * pow(log(u) * log(v) / (z * z), t - 1) * (1 + (t - 1) / z);
    }
    case FRANK:
        return -t * expm1(-t) * exp(t * (u - v)) /
               pow(expm1(-t * v) + exp(t * (u - v)) * expm1(-t * (1 - v)), 2);
    default: {
        const double sum = pow(1 - u, t) + pow(1 - v, t) * (1 - pow(1 - u, t));
        return exp((1 / t - 2) * log(sum) + (t - 1) * log((1 - u) * (1 - v))) * (t - 1 + sum);
    }
    }
}

/* Gumbel and Joe have no closed form: Newton's method, with bisection as its guard. */
static double plain_inverse_h(char kind, double t, double u, double q) {
    if (kind == GAUSSIAN)
        return gsl_cdf_ugaussian_P(t * gsl_cdf_ugaussian_Pinv(u) +
                                   sqrt(1 - t * t) * gsl_cdf_ugaussian_Pinv(q));
    if (kind == CLAYTON)
        return pow(1 + pow(u, -t) * (pow(q, -t / (1 + t)) - 1), -1 / t);
    if (kind == FRANK)
        return -log1p(q * expm1(-t) / (q + (1 - q) * exp(-t * u))) / t;
    tw_interval bracket = {0, 1};
    double v = q;
    for (int step = 0; step < 100; step++) {
        const double miss = plain_h(kind, t, u, v) - q;
        if (fabs(miss) < 1e-13)
            break;
        bracket = miss > 0 ? (tw_interval){bracket.low, v} : (tw_interval){v, bracket.high};
        v -= miss / plain_density(kind, t, u, v);
        v = v > bracket.low && v < bracket.high ? v : 0.5 * (bracket.low + bracket.high);
    }
    return v;
}

static double baseline_h(const tw_pair *pair, double u, double v) {
    return flip(pair, 1, plain_h(kind_of(pair), pair->parameters[0], flip(pair, 0, u), flip(pair, 1, v)));
}

double baseline_inverse_h(const tw_pair *pair, double u, double q) {
    if (tw_pair_is_independent(pair))
        return q;
    return flip(pair, 1,
                plain_inverse_h(kind_of(pair), pair->parameters[0], flip(pair, 0, u), flip(pair, 1, q)));
}

double baseline_kendall(const double *x, const double *y, size_t rows) {
    long score = 0;
    long untied[2] = {0};
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < i; j++) {
            score += (long)((x[i] > x[j]) - (x[i] < x[j])) * ((y[i] > y[j]) - (y[i] < y[j]));
            untied[0] += x[i] != x[j];
            untied[1] += y[i] != y[j];
        }
    }
    return (double)score / sqrt((double)untied[0] * (double)untied[1]);
}

void baseline_draw(const tw_vine *vine, double *u, double *work) {
    const size_t stride = vine->depth + 1;
    double *own = work;
    double *other = work + stride * vine->dimension;
    for (size_t column = vine->dimension; column-- > 0;) {
        const size_t height = tw_vine_height(vine, column);
        double *given = other + column * stride;
        for (size_t tree = 0, earliest = SIZE_MAX; tree < height; tree++) {
            const size_t partner = vine->trees[tree][column].partner;
            earliest = partner < earliest ? partner : earliest;
            given[tree] =
                earliest == partner ? own[earliest * stride + tree] : other[earliest * stride + tree - 1];
        }
        double x = own[column * stride + height] = u[vine->order[column]];
        for (size_t tree = height; tree-- > 0;) {
            const tw_pair *pair = &vine->trees[tree][column].fit.pair;
            const tw_pair swapped = tw_pair_swapped(pair);
            x = own[column * stride + tree] = baseline_inverse_h(&swapped, given[tree], x);
            given[tree] = baseline_h(pair, x, given[tree]);
        }
        u[vine->order[column]] = x;
    }
}

typedef struct {
    tw_pair pair;
    const double *u, *v;
    size_t rows;
} pair_problem;

static double negative_loglik(const double *parameter, void *context) {
    const pair_problem *p = context;
    double total = 0;
    for (size_t row = 0; row < p->rows; row++)
        total -= log(fmax(plain_density(kind_of(&p->pair), *parameter, flip(&p->pair, 0, p->u[row]),
                                        flip(&p->pair, 1, p->v[row])),
                          1e-300));
    return total;
}

static double select_pair(const double *u, const double *v, size_t rows, tw_pair *best) {
    const tw_pair_options options = tw_pair_defaults();
    tw_pair candidates[4 * TW_FAMILY_COUNT];
    const size_t count = tw_pair_candidates(&options, baseline_kendall(u, v, rows), candidates);
    double loglik = 0;
    *best = candidates[0];
    for (size_t i = 1; i < count; i++) {
        pair_problem problem = {candidates[i], u, v, rows};
        const tw_interval bounds = problem.pair.family->bounds[0];
        const double width = bounds.high - bounds.low;
        const double guesses[] = {bounds.low + 0.2 * width, bounds.low + 0.38 * width,
                                  bounds.low + 0.62 * width};
        const double found =
            -tw_minimise_line(negative_loglik, &problem, bounds, guesses, problem.pair.parameters);
        if (found > fmax(loglik, 1)) { /* AIC */
            loglik = found;
            *best = problem.pair;
        }
    }
    return loglik;
}

/* A node's values of a variable are in column 2 * node + side. */
static const double *values_of(const tw_matrix *values, const tw_tree_edge *below, size_t node,
                               size_t variable) {
    return below ? tw_column(values, 2 * node + (below[node].variable[1] == variable))
                 : tw_column(values, node);
}

double baseline_fit(const tw_matrix *u, tw_arena *arena) {
    double loglik = 0;
    const tw_tree_edge *below = NULL;
    tw_matrix values = *u;
    for (size_t nodes = u->columns; nodes > 1; nodes--) {
        tw_candidate *candidates = TW_NEW(arena, tw_candidate, nodes * nodes);
        size_t *sets = TW_NEW(arena, size_t, 2 * nodes);
        const size_t count = tw_list_candidates(below, nodes, candidates);
        for (tw_candidate *c = candidates; c < candidates + count; c++)
            c->weight =
                fabs(baseline_kendall(values_of(&values, below, c->node[0], c->variable[0]),
                                      values_of(&values, below, c->node[1], c->variable[1]), u->rows));
        size_t taken = 0;
        tw_error error;
        tw_sets_reset(sets, nodes);
        tw_spanning_tree(candidates, count, sets, arena, sets + nodes, &taken, &error);
        tw_tree_edge *edges = TW_NEW(arena, tw_tree_edge, taken);
        const tw_matrix next = tw_matrix_new(arena, u->rows, 2 * taken);
        for (size_t i = 0; i < taken; i++) {
            const tw_candidate *c = &candidates[sets[nodes + i]];
            const double *first = values_of(&values, below, c->node[0], c->variable[0]);
            const double *second = values_of(&values, below, c->node[1], c->variable[1]);
            edges[i] = (tw_tree_edge){.node = {c->node[0], c->node[1]},
                                      .variable = {c->variable[0], c->variable[1]}};
            loglik += select_pair(first, second, u->rows, &edges[i].fit.pair);
            const tw_pair swapped = tw_pair_swapped(&edges[i].fit.pair);
            for (size_t row = 0; row < u->rows; row++) {
                tw_column(&next, 2 * i)[row] = baseline_h(&swapped, second[row], first[row]);
                tw_column(&next, 2 * i + 1)[row] = baseline_h(&edges[i].fit.pair, first[row], second[row]);
            }
        }
        below = edges;
        values = next;
    }
    return loglik;
}
