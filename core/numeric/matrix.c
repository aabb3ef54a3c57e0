#include "core/numeric/matrix.h"

#include <math.h>
#include <stdlib.h>

void tw_keep_complete_rows(tw_matrix *matrix) {
    size_t kept = 0;
    for (size_t row = 0; row < matrix->rows; row++) {
        bool complete = true;
        for (size_t column = 0; column < matrix->columns; column++)
            complete &= !isnan(tw_column(matrix, column)[row]);
        for (size_t column = 0; complete && column < matrix->columns; column++)
            tw_column(matrix, column)[kept] = tw_column(matrix, column)[row];
        kept += complete;
    }
    for (size_t column = 1; column < matrix->columns; column++)
        for (size_t row = 0; row < kept; row++)
            matrix->values[column * kept + row] = tw_column(matrix, column)[row];
    matrix->rows = kept;
}

static int compare_rows(const void *a, const void *b, void *context) {
    const tw_matrix *matrix = context;
    for (size_t column = 0; column < matrix->columns; column++) {
        const double x = tw_column(matrix, column)[*(const size_t *)a];
        const double y = tw_column(matrix, column)[*(const size_t *)b];
        if (isnan(x) != isnan(y))
            return isnan(x) ? 1 : -1;
        if (x < y || x > y)
            return x < y ? -1 : 1;
    }
    return 0;
}

tw_status tw_sorted_rows(const tw_matrix *matrix, tw_arena *arena, tw_matrix *sorted, tw_error *error) {
    size_t *order = TW_NEW(arena, size_t, matrix->rows);
    *sorted = tw_matrix_new(arena, matrix->rows, matrix->columns);
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < matrix->rows; row++)
        order[row] = row;
    tw_matrix context = *matrix;
    qsort_r(order, matrix->rows, sizeof *order, compare_rows, &context);
    for (size_t column = 0; column < matrix->columns; column++)
        for (size_t row = 0; row < matrix->rows; row++)
            tw_column(sorted, column)[row] = tw_column(matrix, column)[order[row]];
    return TW_OK;
}
