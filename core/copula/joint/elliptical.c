#include "core/copula/joint/elliptical.h"

#include <gsl/gsl_sf_gamma.h>
#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/linear.h"
#include "core/stats/laws/law.h"

/* Normal scores for nu = 0; otherwise Student's, over the root of nu. Each column is padded with zeros. */
static tw_matrix scores_of(const tw_matrix *u, double nu, tw_arena *arena) {
    const tw_matrix x = tw_matrix_new(arena, tw_padded(u->rows), u->columns);
    for (size_t j = 0; x.values && j < x.columns; j++) {
        double *column = tw_column(&x, j);
        for (size_t i = 0; i < x.rows; i++)
            column[i] = i < u->rows ? tw_column(u, j)[i] : 0.5;
        if (nu > 0)
            tw_arrays()->to_student(x.rows, nu, column, column);
        else
            tw_arrays()->to_normal(x.rows, column, column);
        memset(column + u->rows, 0, (x.rows - u->rows) * sizeof *column);
    }
    return x;
}

double *tw_score_correlation(const tw_matrix *u, tw_arena *arena) {
    const size_t d = u->columns;
    const tw_matrix x = scores_of(u, 0, arena);
    double *r = TW_NEW(arena, double, d *d);
    if (arena->failed)
        return NULL;
    for (size_t j = 0; j < d; j++)
        tw_arrays()->affine(x.rows, 1 / sqrt(tw_dot(x.rows, tw_column(&x, j), tw_column(&x, j))), 0,
                            tw_column(&x, j));
    for (size_t j = 0; j < d; j++)
        for (size_t k = 0; k <= j; k++)
            r[j * d + k] = r[k * d + j] = k == j ? 1 : tw_dot(x.rows, tw_column(&x, j), tw_column(&x, k));
    return r;
}

double tw_elliptical_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena, double *slope) {
    const size_t d = joint->size;
    const double nu = joint->theta;
    const double n = (double)u->rows;
    const tw_matrix x = scores_of(u, nu, arena);
    const tw_matrix y = tw_matrix_new(arena, x.rows, d); /* x times the inverse */
    double *factor = TW_COPY(arena, joint->correlation, d * d);
    double *inverse = TW_COPY(arena, joint->correlation, d * d);
    double *form = TW_NEW(arena, double, x.rows);
    double *logs = TW_NEW(arena, double, x.rows);
    if (arena->failed || !tw_cholesky(factor, d) || !tw_invert_definite(inverse, d))
        return NAN;
    double sum = nu > 0
                     ? n * (gsl_sf_lngamma((nu + (double)d) / 2) + ((double)d - 1) * gsl_sf_lngamma(nu / 2) -
                            (double)d * gsl_sf_lngamma((nu + 1) / 2))
                     : 0;
    for (size_t j = 0; j < d; j++) {
        const double *own = tw_column(&x, j);
        sum -= n * log(factor[j * d + j]);
        for (size_t k = 0; k < d; k++)
            tw_arrays()->add_scaled(x.rows, inverse[j * d + k], tw_column(&x, k), tw_column(&y, j));
        for (size_t i = 0; i < x.rows; i++) {
            form[i] += own[i] * tw_column(&y, j)[i];
            logs[i] = own[i] * own[i] + (nu > 0);
        }
        if (nu > 0)
            tw_arrays()->log(x.rows, logs, logs);
        for (size_t i = 0; i < u->rows; i++)
            sum += (nu + 1) / 2 * logs[i];
    }
    for (size_t i = 0; i < u->rows; i++) {
        sum -= nu > 0 ? (nu + (double)d) / 2 * log1p(form[i]) : form[i] / 2;
        const double weight = nu > 0 ? sqrt((nu + (double)d) / (1 + form[i])) : 1;
        for (size_t j = 0; slope && nu > 0 && j < d; j++)
            tw_column(&y, j)[i] *= weight;
    }
    for (size_t j = 0; slope && j < d; j++)
        for (size_t k = 0; k <= j; k++)
            slope[j * d + k] = slope[k * d + j] =
                (tw_dot(x.rows, tw_column(&y, j), tw_column(&y, k)) - n * inverse[j * d + k]) / 2;
    return sum;
}

tw_status tw_repair_correlation(double *matrix, size_t size, tw_arena *arena, double *change,
                                tw_error *error) {
    const double least = 1e-8;
    double *copy = TW_COPY(arena, matrix, size * size);
    double *vectors = TW_NEW(arena, double, size *size);
    double *values = TW_NEW(arena, double, size);
    TW_CHECK_MEMORY(arena, error);
    *change = 0;
    for (size_t i = 0; i < size; i++)
        copy[i * size + i] -= least / 10;
    if (tw_cholesky(copy, size))
        return TW_OK;
    TW_TRY(tw_eigen(memcpy(copy, matrix, size * size * sizeof *copy), size, values, vectors, error));
    for (size_t i = 0; i < size; i++) {
        double *row = vectors + i * size;
        double length = 0;
        for (size_t k = 0; k < size; k++) {
            row[k] *= sqrt(fmax(values[k], least));
            length += row[k] * row[k];
        }
        for (size_t k = 0; k < size; k++)
            row[k] /= sqrt(length);
        for (size_t j = 0; j < i; j++) {
            double value = 0;
            for (size_t k = 0; k < size; k++)
                value += row[k] * vectors[j * size + k];
            *change = fmax(*change, fabs(value - matrix[i * size + j]));
            matrix[i * size + j] = matrix[j * size + i] = value;
        }
    }
    return TW_OK;
}

typedef struct {
    tw_dependence base;
    tw_joint joint;
    size_t root;    /* changes places with variable 0 */
    double *factor; /* of the correlation in that order */
    tw_law chi_square;
} elliptical;

static size_t variable_at(const elliptical *e, size_t place) {
    if (place == 0)
        return e->root;
    return place == e->root ? 0 : place;
}

/* Given the root's score s, the others are Student with one more degree of freedom, and a scale that grows
 * with s. */
static void transform(const tw_dependence *self, const double *inputs, double *scores, double *uniforms) {
    const elliptical *e = (const elliptical *)self;
    const tw_array_kernels *arrays = tw_arrays();
    const double nu = e->joint.theta;
    const size_t d = self->sites;
    arrays->to_normal(d * TW_BLOCK, inputs, scores);
    if (nu > 0) {
        _Alignas(64) double scale[TW_BLOCK];
        arrays->to_student(TW_BLOCK, nu, inputs, scores);
        tw_law_quantiles(&e->chi_square, TW_BLOCK, inputs + d * TW_BLOCK, scale);
        for (size_t i = 0; i < TW_BLOCK; i++)
            scale[i] = sqrt((1 + scores[i] * scores[i]) / scale[i]);
        for (size_t i = TW_BLOCK; i < d * TW_BLOCK; i++)
            scores[i] *= scale[i % TW_BLOCK];
    }
    memcpy(uniforms + e->root * TW_BLOCK, inputs, TW_BLOCK * sizeof *inputs);
    for (size_t j = 1; j < d; j++) {
        double *out = memset(uniforms + variable_at(e, j) * TW_BLOCK, 0, TW_BLOCK * sizeof *out);
        for (size_t k = 0; k <= j; k++)
            arrays->add_scaled(TW_BLOCK, e->factor[j * d + k], scores + k * TW_BLOCK, out);
        if (nu > 0)
            arrays->from_student(TW_BLOCK, nu, out, out);
        else
            arrays->from_normal(TW_BLOCK, out, out);
    }
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    *input = 0;
    return tw_elliptical_dependence(&((const elliptical *)self)->joint, site, arena, result, error);
}

tw_status tw_elliptical_dependence(const tw_joint *joint, size_t root, tw_arena *arena,
                                   const tw_dependence **dependence, tw_error *error) {
    const size_t d = joint->size;
    elliptical *e = TW_NEW(arena, elliptical, 1);
    double *factor = TW_NEW(arena, double, d *d);
    TW_CHECK_MEMORY(arena, error);
    *e = (elliptical){{.sites = d,
                       .inputs = d + (joint->theta > 0),
                       .scratch_blocks = d,
                       .first_scales = joint->theta > 0,
                       .transform = transform,
                       .rooted = rooted},
                      *joint,
                      root,
                      factor,
                      {tw_law_family_named("gamma"), .parameters = {(joint->theta + 1) / 2, 2}}};
    for (size_t j = 0; j < d; j++)
        for (size_t k = 0; k < d; k++)
            factor[j * d + k] = joint->correlation[variable_at(e, j) * d + variable_at(e, k)];
    if (!tw_cholesky(factor, d))
        return TW_FAIL(error, TW_INVALID, "invalid_parameter",
                       "the correlation matrix is not positive definite");
    *dependence = &e->base;
    return joint->theta > 0 ? tw_law_tabulate(&e->chi_square, arena, error) : TW_OK;
}
