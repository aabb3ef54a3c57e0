#include "core/numeric/linear.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

bool tw_cholesky(double *matrix, size_t size) {
    gsl_matrix_view view = gsl_matrix_view_array(matrix, size, size);
    bool definite = gsl_linalg_cholesky_decomp1(&view.matrix) == 0;
    for (size_t i = 0; i < size; i++)
        definite &= isfinite(matrix[i * size + i]);
    return definite;
}

bool tw_invert_definite(double *matrix, size_t size) {
    gsl_matrix_view view = gsl_matrix_view_array(matrix, size, size);
    return tw_cholesky(matrix, size) && gsl_linalg_cholesky_invert(&view.matrix) == 0;
}

tw_status tw_eigen(double *matrix, size_t size, double *values, double *vectors, tw_error *error) {
    gsl_eigen_symmv_workspace *workspace = gsl_eigen_symmv_alloc(size);
    if (!workspace)
        return TW_OUT_OF_MEMORY(error);
    gsl_matrix_view views[] = {gsl_matrix_view_array(matrix, size, size),
                               gsl_matrix_view_array(vectors, size, size)};
    gsl_vector_view eigenvalues = gsl_vector_view_array(values, size);
    gsl_eigen_symmv(&views[0].matrix, &eigenvalues.vector, &views[1].matrix, workspace);
    gsl_eigen_symmv_free(workspace);
    return TW_OK;
}

void tw_hessian(tw_objective *objective, void *context, size_t size, double *point, double step,
                double *hessian) {
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j <= i; j++) {
            const double held[] = {point[i], point[j]};
            double sum = 0;
            for (int corner = 0; corner < 4; corner++) {
                const double first = corner < 2 ? 1 : -1;
                const double second = corner % 2 ? 1 : -1;
                point[i] += first * step;
                point[j] += second * step;
                sum += first * second * objective(point, context);
                point[i] = held[0];
                point[j] = held[1];
            }
            hessian[i * size + j] = hessian[j * size + i] = sum / (4 * step * step);
        }
    }
}

double tw_dot(size_t count, const double *a, const double *b) {
    double sums[4] = {0}; /* so that additions need not wait for each other */
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t k = 0; k < 4; k++)
            sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++)
        sums[0] += a[i] * b[i];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

double tw_log_sum(size_t count, const double *logs) {
    double largest = -INFINITY;
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        largest = logs[i] > largest ? logs[i] : largest;
    for (size_t i = 0; i < count; i++)
        sum += logs[i] < largest - 40 ? 0 : exp(logs[i] - largest);
    return largest + log(sum);
}
