/* Kurowicka's structure puts the weakest partial correlations in the highest trees, working from the top.
 *
 * The published conditions on each choice are hard to meet without backtracking, so the choices are made in
 * an order that cannot fail. Going down, the weakest pair of the remaining variables becomes the top edge,
 * and one of the two leaves. Coming back, each variable is added to the vine on those that stayed: at each
 * tree the proximity condition offers it two partners, and it takes the weaker. */
#include <math.h>
#include <string.h>

#include "core/dependence/vine/selection.h"

typedef struct {
    size_t dimension;
    size_t count; /* of the variables still in */
    size_t *in;
    double *precision;
} variable_set;

static double partial_correlation(const variable_set *set, size_t a, size_t b) {
    const double *p = set->precision;
    return fabs(p[a * set->dimension + b]) / sqrt(p[a * set->dimension + a] * p[b * set->dimension + b]);
}

static void remove_variable(variable_set *set, size_t gone) {
    size_t at = 0;
    while (set->in[at] != gone)
        at++;
    memmove(set->in + at, set->in + at + 1, (--set->count - at) * sizeof *set->in);
    const double *pivot_row = set->precision + gone * set->dimension;
    for (size_t i = 0; i < set->count; i++) {
        double *row = set->precision + set->in[i] * set->dimension;
        const double factor = row[gone] / pivot_row[gone];
        for (size_t j = 0; j < set->count; j++)
            row[set->in[j]] -= factor * pivot_row[set->in[j]];
    }
}

/* The inverse of the correlation matrix, by Gauss-Jordan. The ridge keeps it positive definite when there are
 * more series than rows. */
static void invert(double *matrix, size_t dimension, size_t rows) {
    for (size_t i = 0; i < dimension; i++)
        matrix[i * dimension + i] += dimension < rows ? 1e-6 : 0.05;
    for (size_t k = 0; k < dimension; k++) {
        double *pivot_row = matrix + k * dimension;
        const double pivot = pivot_row[k];
        pivot_row[k] = 1;
        for (size_t j = 0; j < dimension; j++)
            pivot_row[j] /= pivot;
        for (size_t i = 0; i < dimension; i++) {
            if (i == k)
                continue;
            const double factor = matrix[i * dimension + k];
            matrix[i * dimension + k] = 0;
            for (size_t j = 0; j < dimension; j++)
                matrix[i * dimension + j] -= factor * pivot_row[j];
        }
    }
}

/* The variables in the order in which they leave. Each is in the top edge with the next. */
static void choose_order(variable_set *set, size_t *order) {
    double weakest = INFINITY;
    for (size_t a = 0; a < set->dimension; a++) {
        for (size_t b = a + 1; b < set->dimension; b++) {
            if (partial_correlation(set, a, b) < weakest) {
                weakest = partial_correlation(set, a, b);
                order[0] = a;
                order[1] = b;
            }
        }
    }
    for (size_t i = 1; i + 1 < set->dimension; i++) {
        remove_variable(set, order[i - 1]);
        weakest = INFINITY;
        for (size_t k = 0; k < set->count; k++) {
            if (set->in[k] != order[i] && !(partial_correlation(set, order[i], set->in[k]) >= weakest)) {
                weakest = partial_correlation(set, order[i], set->in[k]);
                order[i + 1] = set->in[k];
            }
        }
    }
}

/* `set` holds order[column] and the variables after it. Those of its partners still to come always make up
 * one edge of the vine built so far, and only that edge's two conditioned variables may be next. */
static void add_column(variable_set *set, const size_t *order, size_t column, size_t *tree_of) {
    const size_t dimension = set->dimension;
    const size_t variable = order[column];
    size_t partner = order[column + 1];
    for (size_t first = column + 1; set->count > 1;) {
        tree_of[variable * dimension + partner] = tree_of[partner * dimension + variable] = set->count - 1;
        remove_variable(set, partner);
        while (first < dimension && tree_of[variable * dimension + order[first]] > 0)
            first++;
        if (first == dimension)
            break;
        partner = order[first];
        for (size_t k = 0; set->count > 2 && k < set->count; k++)
            if (tree_of[order[first] * dimension + set->in[k]] == set->count - 2 && set->in[k] != variable &&
                partial_correlation(set, variable, set->in[k]) <
                    partial_correlation(set, variable, order[first]))
                partner = set->in[k];
    }
}

static void reset(variable_set *set, const double *precision) {
    memcpy(set->precision, precision, set->dimension * set->dimension * sizeof *precision);
    for (set->count = 0; set->count < set->dimension; set->count++)
        set->in[set->count] = set->count;
}

tw_status tw_kurowicka_structure(const tw_cluster_data *data, tw_arena *arena, size_t *tree_of,
                                 tw_error *error) {
    const size_t dimension = data->dimension;
    variable_set set = {dimension, 0, TW_NEW(arena, size_t, dimension),
                        TW_NEW(arena, double, dimension *dimension)};
    size_t *order = TW_NEW(arena, size_t, dimension);
    double *precision = NULL;
    TW_TRY(tw_normal_score_correlation(data->margins, dimension, arena, &precision, error));
    invert(precision, dimension, data->rows);
    reset(&set, precision);
    choose_order(&set, order);
    for (size_t column = dimension - 1; column-- > 0;) {
        TW_TRY(tw_runner_check(data->runner, error));
        reset(&set, precision);
        for (size_t gone = 0; gone < column; gone++)
            remove_variable(&set, order[gone]);
        add_column(&set, order, column, tree_of);
    }
    return TW_OK;
}
