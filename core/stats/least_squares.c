#include "core/stats/least_squares.h"

#include <math.h>
#include <stdint.h>

#include "core/numeric/linear.h"

static double remove_part(size_t rows, const double *restrict unit, double *restrict values) {
    const double part = tw_dot(rows, unit, values) / (double)rows;
    for (size_t i = 0; i < rows; i++)
        values[i] -= part * unit[i];
    return part;
}

/* By modified Gram-Schmidt. */
tw_status tw_orthonormalise(tw_matrix design, tw_arena *arena, tw_basis_of_design *basis, size_t *dependent,
                            tw_error *error) {
    const size_t p = design.columns;
    *basis = (tw_basis_of_design){design, TW_NEW(arena, double, p *p)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t j = *dependent = 0; j < p; *dependent = ++j) {
        double *column = tw_column(&design, j);
        const double before = tw_dot(design.rows, column, column);
        basis->back[j * p + j] = 1;
        for (size_t k = 0; k < j; k++) {
            const double part = remove_part(design.rows, tw_column(&design, k), column);
            for (size_t i = 0; i <= k; i++)
                basis->back[i * p + j] -= part * basis->back[i * p + k];
        }
        const double after = tw_dot(design.rows, column, column);
        if (!(after > 1e-10 * before))
            return TW_OK;
        const double scale = sqrt((double)design.rows / after);
        for (size_t i = 0; i < design.rows; i++)
            column[i] *= scale;
        for (size_t i = 0; i <= j; i++)
            basis->back[i * p + j] *= scale;
    }
    *dependent = SIZE_MAX;
    return TW_OK;
}

void tw_project(const tw_basis_of_design *basis, double *values, double *coordinates) {
    for (size_t j = 0; j < basis->columns.columns; j++)
        coordinates[j] = remove_part(basis->columns.rows, tw_column(&basis->columns, j), values);
}

void tw_add_coefficients(const tw_basis_of_design *basis, const double *coordinates, double factor,
                         double *coefficients) {
    const size_t p = basis->columns.columns;
    for (size_t i = 0; i < p; i++)
        coefficients[i] += factor * tw_dot(p, basis->back + i * p, coordinates);
}

void tw_coefficient_covariance(const tw_basis_of_design *basis, const double *of_coordinates, size_t stride,
                               double factor, double *covariance) {
    const size_t p = basis->columns.columns;
    for (size_t i = 0; i < p; i++) {
        for (size_t j = 0; j < p; j++)
            covariance[i * p + j] = 0;
        for (size_t k = 0; k < p; k++) {
            const double part =
                factor * (of_coordinates ? tw_dot(p, basis->back + i * p, of_coordinates + k * stride)
                                         : basis->back[i * p + k]);
            for (size_t j = 0; j <= k; j++)
                covariance[i * p + j] += part * basis->back[j * p + k];
        }
    }
}
