#include "core/stats/association.h"

#include <math.h>

#include "core/numeric/random.h"
#include "core/numeric/sort.h"
#include "core/stats/percentiles.h"

enum {
    GRID = 20
};

static double ratio(double joint, double first, double second) {
    return first * second > 0 ? joint / sqrt(first * second) : NAN;
}

/* All but Kendall's tau. `scratch` holds twice the rows. */
static void measure_pair(const tw_ranks *x, const tw_ranks *y, double tail_level, double *scratch,
                         double out[TW_ASSOCIATIONS]) {
    double *u = scratch;
    double *v = scratch + x->rows;
    tw_pseudo_observations(x, y, u);
    out[TW_SHARED_ROWS] = (double)tw_pseudo_observations(y, x, v);
    double sums[TW_SHARED_ROWS][3] = {0};
    for (size_t row = 0; row < x->rows; row++) {
        if (isnan(u[row]))
            continue;
        const double terms[TW_SHARED_ROWS][2] = {
            [TW_SPEARMAN] = {u[row] - 0.5, v[row] - 0.5},
            [TW_LOWER_TAIL] = {1 - u[row] > tail_level, 1 - v[row] > tail_level},
            [TW_UPPER_TAIL] = {u[row] > tail_level, v[row] > tail_level}};
        for (size_t m = TW_SPEARMAN; m < TW_SHARED_ROWS; m++) {
            sums[m][0] += terms[m][0] * terms[m][1];
            sums[m][1] += terms[m][0] * terms[m][0];
            sums[m][2] += terms[m][1] * terms[m][1];
        }
    }
    for (size_t m = TW_SPEARMAN; m < TW_SHARED_ROWS; m++)
        out[m] = ratio(sums[m][0], sums[m][1], sums[m][2]);
}

typedef struct {
    const tw_ranks *series;
    size_t count;
    double tail_level;
    double *scratch;
    double **matrices;
} matrix_job;

static tw_status measure_row(void *context, size_t a, size_t worker, tw_error *error) {
    (void)error;
    const matrix_job *job = context;
    for (size_t b = a; b < job->count; b++) {
        double out[TW_ASSOCIATIONS];
        measure_pair(&job->series[a], &job->series[b], job->tail_level,
                     job->scratch + 2 * worker * job->series[a].rows, out);
        for (size_t m = TW_SPEARMAN; m < TW_ASSOCIATIONS; m++)
            job->matrices[m][a * job->count + b] = job->matrices[m][b * job->count + a] = out[m];
    }
    return TW_OK;
}

tw_status tw_association_matrices(const tw_ranks *series, size_t count, double tail_level,
                                  const tw_runner *runner, tw_arena *arena, double *matrices[TW_ASSOCIATIONS],
                                  tw_error *error) {
    matrix_job job = {series, count, tail_level, TW_NEW(arena, double, 2 * runner->workers * series->rows),
                      matrices};
    for (size_t m = 0; m < TW_ASSOCIATIONS; m++)
        matrices[m] = TW_NEW(arena, double, count *count);
    TW_CHECK_MEMORY(arena, error);
    const tw_runner first = tw_runner_part(runner, 0, 0.2);
    const tw_runner rest = tw_runner_part(runner, 0.2, 1);
    TW_TRY(tw_kendall_matrix(series, count, &first, matrices[TW_KENDALL], error));
    return tw_parallel(&rest, count, measure_row, &job, error);
}

typedef struct {
    size_t rows;
    double *u[2]; /* pseudo-observations of the shared rows, sorted */
    double tail_level;
    uint64_t seed;
    double shortfall[GRID][GRID];
    double *values[TW_ASSOCIATIONS]; /* by replicate; the last is the centred quadrant statistic */
} bootstrap;

/* How far the joint distribution falls short of the product of the margins. */
static void find_shortfall(double *const u[2], size_t rows, double shortfall[GRID][GRID]) {
    double joint[GRID + 1][GRID + 1] = {0};
    for (size_t row = 0; row < rows; row++)
        joint[1 + (size_t)(u[0][row] * GRID)][1 + (size_t)(u[1][row] * GRID)]++;
    for (size_t i = 1; i <= GRID; i++)
        for (size_t j = 1; j <= GRID; j++)
            joint[i][j] += joint[i - 1][j] + joint[i][j - 1] - joint[i - 1][j - 1];
    const double n = (double)rows;
    for (size_t i = 1; i <= GRID; i++)
        for (size_t j = 1; j <= GRID; j++)
            shortfall[i - 1][j - 1] = (joint[i][GRID] * joint[GRID][j] - n * joint[i][j]) / (n * sqrt(n));
}

static tw_status resample(void *context, size_t replicate, tw_arena *arena, tw_error *error) {
    const bootstrap *b = context;
    double *u[2] = {TW_NEW(arena, double, b->rows), TW_NEW(arena, double, b->rows)};
    double *scratch = TW_NEW(arena, double, 2 * b->rows);
    uint32_t *counts = TW_NEW(arena, uint32_t, tw_kendall_scratch(b->rows));
    TW_CHECK_MEMORY(arena, error);
    tw_random random = {.seed = b->seed, .stream = TW_STREAM_BOOTSTRAP, .replicate = (uint32_t)replicate};
    for (size_t row = 0; row < b->rows; row++) {
        const size_t drawn = tw_random_below(&random, b->rows);
        u[0][row] = b->u[0][drawn];
        u[1][row] = b->u[1][drawn];
    }
    tw_ranks ranks[2];
    TW_TRY(tw_rank(u[0], b->rows, arena, &ranks[0], error));
    TW_TRY(tw_rank(u[1], b->rows, arena, &ranks[1], error));
    double out[TW_ASSOCIATIONS];
    double shortfall[GRID][GRID];
    measure_pair(&ranks[0], &ranks[1], b->tail_level, scratch, out);
    out[TW_KENDALL] = tw_kendall(&ranks[0], &ranks[1], counts).tau;
    find_shortfall(u, b->rows, shortfall);
    out[TW_SHARED_ROWS] = 0;
    for (size_t i = 0; i < GRID; i++)
        for (size_t j = 0; j < GRID; j++)
            out[TW_SHARED_ROWS] = fmax(out[TW_SHARED_ROWS], shortfall[i][j] - b->shortfall[i][j]);
    for (size_t m = 0; m < TW_ASSOCIATIONS; m++)
        b->values[m][replicate] = out[m];
    return TW_OK;
}

static tw_status gather_shared_rows(const tw_ranks series[2], tw_arena *arena, bootstrap *b,
                                    tw_error *error) {
    const size_t rows = series[0].rows;
    double *all[2] = {TW_NEW(arena, double, rows), TW_NEW(arena, double, rows)};
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * rows);
    b->u[0] = TW_NEW(arena, double, rows);
    b->u[1] = TW_NEW(arena, double, rows);
    TW_CHECK_MEMORY(arena, error);
    tw_pseudo_observations(&series[0], &series[1], all[0]);
    tw_pseudo_observations(&series[1], &series[0], all[1]);
    for (size_t row = 0; row < rows; row++)
        if (!isnan(all[0][row]))
            order[b->rows++] =
                (tw_keyed){(double)series[0].level[row] * (double)rows + series[1].level[row], row};
    tw_sort_keyed(order, b->rows);
    for (size_t i = 0; i < b->rows; i++) {
        b->u[0][i] = all[0][order[i].index];
        b->u[1][i] = all[1][order[i].index];
    }
    return TW_OK;
}

tw_status tw_bootstrap_pair(const tw_ranks series[2], double tail_level, size_t replicates, uint64_t seed,
                            const tw_runner *runner, tw_arena *arena, tw_pair_bootstrap *result,
                            tw_error *error) {
    bootstrap b = {.tail_level = tail_level, .seed = seed};
    for (size_t m = 0; m < TW_ASSOCIATIONS; m++)
        b.values[m] = TW_NEW(arena, double, replicates);
    TW_TRY(gather_shared_rows(series, arena, &b, error));
    find_shortfall(b.u, b.rows, b.shortfall);
    TW_TRY(tw_parallel_with_arenas(runner, replicates, resample, &b, error));
    *result = (tw_pair_bootstrap){0};
    for (size_t i = 0; i < GRID; i++)
        for (size_t j = 0; j < GRID; j++)
            result->quadrant_statistic = fmax(result->quadrant_statistic, b.shortfall[i][j]);
    double as_large = 1;
    for (size_t i = 0; i < replicates; i++)
        as_large += b.values[TW_SHARED_ROWS][i] >= result->quadrant_statistic;
    result->quadrant_p = replicates > 0 ? as_large / (double)(replicates + 1) : NAN;
    for (size_t m = 0; m < TW_SHARED_ROWS; m++)
        result->intervals[m] = tw_percentile_interval(b.values[m], replicates, TW_FROM_END_TO_END);
    return TW_OK;
}
