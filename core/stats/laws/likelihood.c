#include "core/stats/laws/likelihood.h"

#include "core/numeric/linear.h"

typedef struct {
    tw_law start;
    size_t first_free;
    const double *values;
    size_t count;
} problem;

/* Steps are in units of the scale, so that the search does not depend on the data's unit. */
static tw_law moved(const problem *p, const double *steps) {
    double all[3] = {0};
    for (size_t i = p->first_free; i < p->start.family->parameter_count && i < 3; i++)
        all[i] = steps[i - p->first_free];
    tw_law law = p->start;
    law.parameters[0] += all[0] * law.parameters[1];
    law.parameters[1] *= exp(all[1]);
    law.parameters[2] += all[2];
    return law;
}

static double negative_loglik(const double *steps, void *context) {
    const problem *p = context;
    const tw_law law = moved(p, steps);
    return law.parameters[2] > -1 ? -tw_law_loglik(&law, p->values, p->count) : INFINITY;
}

tw_status tw_law_maximise(tw_law *law, size_t first_free, const double *values, size_t count,
                          tw_error *error) {
    for (int start = 0; start < 2; start++) { /* a simplex can collapse early; a fresh one goes on */
        problem p = {*law, first_free, values, count};
        double steps[3] = {0};
        TW_TRY(
            tw_minimise_rough(negative_loglik, &p, law->family->parameter_count - first_free, steps, error));
        *law = moved(&p, steps);
    }
    return TW_OK;
}

void tw_law_covariance(const tw_law *law, size_t first_free, const double *values, size_t count,
                       double covariance[3][3]) {
    problem p = {*law, first_free, values, count};
    const size_t size = law->family->parameter_count - first_free;
    double matrix[9];
    double steps[3] = {0};
    tw_hessian(negative_loglik, &p, size, steps, 1e-4, matrix);
    const bool exists = tw_invert_definite(matrix, size);
    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 3; j++) {
            const bool varies =
                i >= first_free && j >= first_free && i < first_free + size && j < first_free + size;
            const double units = (i < 2 ? law->parameters[1] : 1) * (j < 2 ? law->parameters[1] : 1);
            covariance[i][j] =
                varies ? (exists ? units * matrix[(i - first_free) * size + j - first_free] : NAN) : 0;
        }
    }
}
