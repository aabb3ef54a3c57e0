/* A regular vine, in the triangular form that vinecopulib uses.
 *
 * Column e belongs to variable order[e]. Its edge in tree k (from 0) pairs that variable, as the first
 * argument, with a variable of a later column, given its partners in the trees below k. Trees from `depth`
 * on hold only independence. */
#ifndef TW_DEPENDENCE_VINE_VINE_H
#define TW_DEPENDENCE_VINE_VINE_H

#include "core/copula/select.h"
#include "core/dependence/dependence.h"
#include "core/numeric/matrix.h"

typedef struct {
    size_t partner; /* a column */
    tw_pair_fit fit;
} tw_vine_edge;

typedef struct {
    size_t dimension;
    size_t depth;
    size_t *order;
    tw_vine_edge **trees; /* tree k has dimension - 1 - k edges */
} tw_vine;

/* A vine with independence on every edge, and its order and partners still to be set. */
tw_status tw_vine_new(size_t dimension, size_t depth, tw_arena *arena, tw_vine *vine, tw_error *error);

/* How many edges a column has. */
size_t tw_vine_height(const tw_vine *vine, size_t column);

/* Checks the order, the proximity condition and every pair. */
tw_status tw_vine_check(const tw_vine *vine, tw_arena *arena, tw_error *error);

/* The sums over all edges. */
double tw_vine_loglik(const tw_vine *vine);
size_t tw_vine_parameter_count(const tw_vine *vine);

/* The log density at each row of `u`, which holds folded values. */
tw_status tw_vine_log_density(const tw_vine *vine, const tw_matrix *u, tw_arena *arena, double *out,
                              tw_error *error);

/* The same vine with `variable` in its last column, which is drawn first. */
tw_status tw_vine_ending_in(const tw_vine *vine, size_t variable, tw_arena *arena, tw_vine *result,
                            tw_error *error);

/* The inverse Rosenblatt transform, with input j for variable j. */
tw_status tw_vine_dependence(const tw_vine *vine, tw_arena *arena, const tw_dependence **dependence,
                             tw_error *error);

#endif
