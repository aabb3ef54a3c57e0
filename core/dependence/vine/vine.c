#include "core/dependence/vine/vine.h"

#include <string.h>

tw_status tw_vine_new(size_t dimension, size_t depth, tw_arena *arena, tw_vine *vine, tw_error *error) {
    *vine =
        (tw_vine){dimension, depth, TW_NEW(arena, size_t, dimension), TW_NEW(arena, tw_vine_edge *, depth)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t tree = 0; tree < depth; tree++) {
        vine->trees[tree] = TW_NEW(arena, tw_vine_edge, dimension - 1 - tree);
        TW_CHECK_MEMORY(arena, error);
        for (size_t column = 0; column + 1 + tree < dimension; column++)
            vine->trees[tree][column].fit.pair = tw_pair_independence();
    }
    return TW_OK;
}

size_t tw_vine_height(const tw_vine *vine, size_t column) {
    const size_t later = vine->dimension - 1 - column;
    return later < vine->depth ? later : vine->depth;
}

/* The partners up to each tree must be the variables of one edge in the tree below: that of the earliest
 * partner's column. `marks` holds column + 1 for the partners seen so far. */
static tw_status check_column(const tw_vine *vine, size_t column, size_t *marks, tw_error *error) {
    size_t earliest = vine->dimension;
    for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++) {
        const tw_vine_edge *edge = &vine->trees[tree][column];
        bool valid =
            edge->partner > column && edge->partner < vine->dimension && marks[edge->partner] != column + 1;
        if (valid) {
            marks[edge->partner] = column + 1;
            earliest = edge->partner < earliest ? edge->partner : earliest;
        }
        for (size_t below = 0; valid && below < tree; below++)
            valid = marks[vine->trees[below][earliest].partner] == column + 1;
        if (!valid)
            return TW_FAIL(error, TW_INVALID, "invalid_structure",
                           "the structure is not a regular vine: entry %zu of row %zu of its array is %zu, "
                           "which is out of "
                           "range, repeated, or against the proximity condition",
                           column + 1, tree + 1, edge->partner + 1);
        if (tw_pair_check(&edge->fit.pair, error) != TW_OK)
            return tw_error_context(error, "tree%zu.pc%zu", tree, column);
    }
    return TW_OK;
}

tw_status tw_vine_check(const tw_vine *vine, tw_arena *arena, tw_error *error) {
    bool *placed = TW_NEW(arena, bool, vine->dimension);
    size_t *marks = TW_NEW(arena, size_t, vine->dimension);
    TW_CHECK_MEMORY(arena, error);
    for (size_t column = 0; column < vine->dimension; column++) {
        const size_t variable = vine->order[column];
        if (variable >= vine->dimension || placed[variable])
            return TW_FAIL(error, TW_INVALID, "invalid_structure",
                           "the order must hold each of 1 to %zu once, but entry %zu is %zu", vine->dimension,
                           column + 1, variable + 1);
        placed[variable] = true;
    }
    for (size_t column = vine->dimension; column-- > 0;) /* backwards: a column's check reads later ones */
        TW_TRY(check_column(vine, column, marks, error));
    return TW_OK;
}

double tw_vine_loglik(const tw_vine *vine) {
    double total = 0;
    for (size_t column = 0; column < vine->dimension; column++)
        for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++)
            total += vine->trees[tree][column].fit.loglik;
    return total;
}

size_t tw_vine_parameter_count(const tw_vine *vine) {
    size_t total = 0;
    for (size_t column = 0; column < vine->dimension; column++)
        for (size_t tree = 0; tree < tw_vine_height(vine, column); tree++)
            total += vine->trees[tree][column].fit.pair.family->parameter_count;
    return total;
}

/* For each column, `own` is its variable given its partners so far, and `other` the latest partner given the
 * rest. An edge reads only later columns, so a tree can be updated in place from the left. */
tw_status tw_vine_log_density(const tw_vine *vine, const tw_matrix *u, tw_arena *arena, double *out,
                              tw_error *error) {
    const size_t rows = u->rows;
    const tw_matrix own = tw_matrix_new(arena, rows, vine->dimension);
    const tw_matrix other = tw_matrix_new(arena, rows, vine->dimension);
    double *terms = TW_NEW(arena, double, rows);
    size_t *earliest = TW_NEW(arena, size_t, vine->dimension);
    TW_CHECK_MEMORY(arena, error);
    memset(out, 0, rows * sizeof *out);
    for (size_t column = 0; column < vine->dimension; column++)
        memcpy(tw_column(&own, column), tw_column(u, vine->order[column]), rows * sizeof *out);
    for (size_t tree = 0; tree < vine->depth; tree++) {
        for (size_t column = 0; column + 1 + tree < vine->dimension; column++) {
            const tw_vine_edge *edge = &vine->trees[tree][column];
            if (tree == 0 || edge->partner < earliest[column])
                earliest[column] = edge->partner;
            double *first = tw_column(&own, column);
            const double *second =
                tw_column(earliest[column] == edge->partner ? &own : &other, earliest[column]);
            const tw_pair swapped = tw_pair_swapped(&edge->fit.pair);
            tw_pair_log_density(&edge->fit.pair, rows, first, second, terms);
            for (size_t row = 0; row < rows; row++)
                out[row] += terms[row];
            tw_pair_h(&edge->fit.pair, rows, first, second, tw_column(&other, column));
            tw_pair_h(&swapped, rows, second, first, first);
        }
    }
    return TW_OK;
}
