#include "core/copula/standard_errors.h"

#include <math.h>

/* Relative steps for the numerical derivatives. */
static const double parameter_step = 1e-4;
static const double margin_step = 1e-3;

static double step_of(const tw_pair *pair, size_t k) {
    return parameter_step * fmax(fabs(pair->parameters[k]), 0.1);
}

/* Fills scores[k * rows + row], and returns their sums in `totals`. */
static tw_status find_scores(const tw_pair *pair, const tw_margin margins[2], tw_arena *arena,
                             double **scores, double totals[TW_MAX_PARAMETERS], tw_error *error) {
    const size_t rows = margins[0].rows;
    tw_likelihood *likelihood = NULL;
    *scores = TW_NEW(arena, double, TW_MAX_PARAMETERS *rows);
    double *behind = TW_NEW(arena, double, TW_MAX_PARAMETERS *rows);
    TW_TRY(tw_likelihood_create(&margins[0], &margins[1], arena, &likelihood, error));
    for (size_t k = 0; k < pair->family->parameter_count; k++) {
        const double step = step_of(pair, k);
        tw_pair moved = *pair;
        moved.parameters[k] += step;
        totals[k] = tw_log_likelihood(likelihood, &moved, *scores + k * rows);
        moved.parameters[k] -= 2 * step;
        totals[k] = (totals[k] - tw_log_likelihood(likelihood, &moved, behind + k * rows)) / (2 * step);
        for (size_t i = k * rows; i < (k + 1) * rows; i++)
            (*scores)[i] = ((*scores)[i] - behind[i]) / (2 * step);
    }
    return TW_OK;
}

/* A row moves the pseudo-observations of all rows at or above it by 1 / n, and their scores with them. */
static tw_status add_rank_influence(const tw_pair *pair, const tw_margin margins[2], const tw_ranks *ranks,
                                    size_t side, const double *scores, tw_arena *arena, double *influence,
                                    tw_error *error) {
    const size_t rows = ranks->rows;
    const tw_margin *own = &margins[side];
    tw_margin moved[2] = {margins[0], margins[1]};
    moved[side].high = TW_COPY(arena, own->high, rows);
    moved[side].low = own->low ? TW_COPY(arena, own->low, rows) : NULL;
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0; row < rows; row++) {
        moved[side].high[row] *= 1 - margin_step;
        if (own->low)
            moved[side].low[row] *= 1 - margin_step;
    }
    double *moved_scores = NULL;
    double totals[TW_MAX_PARAMETERS];
    TW_TRY(find_scores(pair, moved, arena, &moved_scores, totals, error));
    for (size_t k = 0; k < pair->family->parameter_count; k++) {
        double below = 0; /* only differences matter, so this stands in for minus the sum above */
        for (size_t start = 0, end = 0; start < rows; start = end) {
            end = tw_tie_end(ranks, start);
            const double before = below;
            for (size_t i = start; i < end; i++) {
                const size_t row = ranks->order[i];
                const bool top_atom = own->low && own->low[row] != own->high[row] && end == rows;
                const double shift = -margin_step * (top_atom ? own->low[row] : own->high[row]);
                below += (moved_scores[k * rows + row] - scores[k * rows + row]) / shift / (double)rows;
            }
            for (size_t i = start; i < end; i++)
                influence[k * rows + ranks->order[i]] -= before;
        }
    }
    return TW_OK;
}

static double cofactor(double m[3][3], size_t row, size_t column) {
    return m[(row + 1) % 3][(column + 1) % 3] * m[(row + 2) % 3][(column + 2) % 3] -
           m[(row + 1) % 3][(column + 2) % 3] * m[(row + 2) % 3][(column + 1) % 3];
}

/* NaN unless the matrix is positive definite. */
static void invert(double m[3][3], double inverse[3][3]) {
    double determinant = 0;
    for (size_t j = 0; j < 3; j++)
        determinant += m[0][j] * cofactor(m, 0, j);
    const double scale = determinant > 0 && cofactor(m, 2, 2) > 0 && m[0][0] > 0 ? 1 / determinant : NAN;
    for (size_t k = 0; k < 3; k++)
        for (size_t j = k; j < 3; j++)
            inverse[k][j] = inverse[j][k] = scale * cofactor(m, j, k);
}

/* The inverse of minus the Hessian, which the identity fills out to three parameters. */
static tw_status invert_curvature(const tw_pair *pair, const tw_margin margins[2], tw_arena *arena,
                                  double inverse[3][3], tw_error *error) {
    double curvature[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (size_t k = 0; k < pair->family->parameter_count; k++) {
        double totals[2][TW_MAX_PARAMETERS] = {0};
        for (size_t way = 0; way < 2; way++) {
            double *scores = NULL;
            tw_pair moved = *pair;
            moved.parameters[k] += (way ? -4 : 4) * step_of(pair, k);
            TW_TRY(find_scores(&moved, margins, arena, &scores, totals[way], error));
        }
        for (size_t j = 0; j < 3; j++)
            curvature[k][j] = (totals[1][j] - totals[0][j]) / (8 * step_of(pair, k));
    }
    invert(curvature, inverse);
    return TW_OK;
}

tw_status tw_pair_standard_errors(const tw_pair *pair, const tw_margin margins[2], const tw_ranks ranks[2],
                                  tw_arena *arena, double errors[TW_MAX_PARAMETERS], tw_error *error) {
    const size_t rows = margins[0].rows;
    const size_t count = pair->family->parameter_count;
    errors[0] = errors[1] = errors[2] = NAN;
    for (size_t k = 0; k < count; k++) {
        const tw_interval bounds = pair->family->bounds[k];
        if (fmin(pair->parameters[k] - bounds.low, bounds.high - pair->parameters[k]) < 6 * step_of(pair, k))
            return TW_OK;
    }
    double *scores = NULL;
    double totals[TW_MAX_PARAMETERS];
    double inverse[3][3];
    TW_TRY(find_scores(pair, margins, arena, &scores, totals, error));
    double *influence = TW_COPY(arena, scores, TW_MAX_PARAMETERS * rows);
    for (size_t side = 0; side < 2; side++)
        TW_TRY(add_rank_influence(pair, margins, &ranks[side], side, scores, arena, influence, error));
    TW_TRY(invert_curvature(pair, margins, arena, inverse, error));
    for (size_t k = 0; k < count; k++) {
        double sum = 0;
        double squares = 0;
        for (size_t row = 0; row < rows; row++) {
            double effect = 0;
            for (size_t j = 0; j < count; j++)
                effect += inverse[k][j] * influence[j * rows + row];
            sum += effect;
            squares += effect * effect;
        }
        errors[k] = sqrt(squares - sum * sum / (double)rows);
    }
    return TW_OK;
}
