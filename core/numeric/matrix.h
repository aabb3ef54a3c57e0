/* Observations: a column for each series, stored one after another. NaN marks a missing value. */
#ifndef TW_NUMERIC_MATRIX_H
#define TW_NUMERIC_MATRIX_H

#include "core/base/arena.h"

typedef struct {
    size_t rows, columns;
    double *values;
} tw_matrix;

static inline tw_matrix tw_matrix_new(tw_arena *arena, size_t rows, size_t columns) {
    return (tw_matrix){rows, columns, tw_arena_allocate(arena, rows, columns * sizeof(double))};
}

static inline double *tw_column(const tw_matrix *matrix, size_t column) {
    return matrix->values + column * matrix->rows;
}

/* Drops, in place, every row with a missing value. */
void tw_keep_complete_rows(tw_matrix *matrix);

/* A copy with the rows in order of their values, so that nothing can depend on the order in which they came.
 */
tw_status tw_sorted_rows(const tw_matrix *matrix, tw_arena *arena, tw_matrix *sorted, tw_error *error);

#endif
