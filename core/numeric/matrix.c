#include "core/numeric/matrix.h"

#include <math.h>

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
