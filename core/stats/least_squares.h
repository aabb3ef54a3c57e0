/* Least squares through an orthonormal basis, which stays precise where radial basis functions are nearly
 * alike, and gives an optimiser coordinates of equal scale. */
#ifndef TW_STATS_LEAST_SQUARES_H
#define TW_STATS_LEAST_SQUARES_H

#include "core/numeric/matrix.h"

typedef struct {
    tw_matrix columns; /* orthogonal, each with a mean square of one */
    double *back;      /* square, row by row: the design's coefficients are this times the coordinates */
} tw_basis_of_design;

/* Overwrites the design. Stores the first column that the earlier ones all but explain, or SIZE_MAX. */
tw_status tw_orthonormalise(tw_matrix design, tw_arena *arena, tw_basis_of_design *basis, size_t *dependent,
                            tw_error *error);

/* Replaces `values` by their residuals. */
void tw_project(const tw_basis_of_design *basis, double *values, double *coordinates);

/* Adds `factor` times the coefficients that the coordinates stand for. */
void tw_add_coefficients(const tw_basis_of_design *basis, const double *coordinates, double factor,
                         double *coefficients);

/* Their covariance, from that of the coordinates, whose rows are `stride` apart; NULL stands for the
 * identity. */
void tw_coefficient_covariance(const tw_basis_of_design *basis, const double *of_coordinates, size_t stride,
                               double factor, double *covariance);

#endif
