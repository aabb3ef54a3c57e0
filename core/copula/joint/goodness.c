#include <string.h>

#include "core/copula/joint/archimedean.h"
#include "core/copula/joint/fit.h"
#include "core/copula/joint/nested.h"
#include "core/numeric/random.h"
#include "core/numeric/sort.h"

typedef struct {
    const tw_joint_fit *fit;
    const tw_dependence *dependence;
    const tw_runner *runner;
    size_t rows;
    uint64_t seed;
    tw_matrix results; /* a column for each replicate: the statistics, theta, and the correlations or the
                          groups' thetas */
} bootstrap;

/* Each `use` has samples of its own. */
static tw_matrix draw(const tw_dependence *dependence, size_t rows, uint64_t seed, uint64_t use,
                      tw_arena *arena) {
    const tw_matrix u = tw_matrix_new(arena, rows, dependence->sites);
    double *inputs = TW_NEW(arena, double, dependence->inputs *TW_BLOCK);
    double *scratch = TW_NEW(arena, double, dependence->scratch_blocks *TW_BLOCK);
    double *block = TW_NEW(arena, double, dependence->sites *TW_BLOCK);
    for (size_t first = 0; !arena->failed && first < rows; first += TW_BLOCK) {
        tw_random_block(seed, TW_STREAM_BOOTSTRAP, (use << 32) + first, dependence->inputs, inputs);
        dependence->transform(dependence, inputs, scratch, block);
        for (size_t j = 0; j < u.columns; j++)
            memcpy(tw_column(&u, j) + first, block + j * TW_BLOCK,
                   (rows - first < TW_BLOCK ? rows - first : TW_BLOCK) * sizeof *block);
    }
    return u;
}

static void unfold_all(const tw_matrix *u) {
    for (size_t i = 0; i < u->rows * u->columns; i++)
        u->values[i] = tw_unfold(u->values[i]);
}

/* Of the rows of `sample`, the share that lie below the given row of `u` in every column. */
static double share_below(const tw_matrix *sample, const tw_matrix *u, size_t row, uint32_t *alive) {
    size_t count = sample->rows;
    for (size_t j = 0; j < u->columns; j++) {
        const double *column = tw_column(sample, j);
        const double bound = tw_column(u, j)[row];
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            alive[kept] = j > 0 ? alive[i] : (uint32_t)i;
            kept += column[alive[kept]] <= bound;
        }
        count = kept;
    }
    return (double)count / (double)sample->rows;
}

/* An elliptical copula has no closed form, so a large sample stands in for it, as the bootstrap allows. */
static tw_status statistics_of(const tw_matrix *values, const tw_joint *joint, uint64_t seed, uint64_t use,
                               tw_arena *arena, double *statistics, tw_error *error) {
    tw_matrix u;
    tw_matrix stand_in = {0};
    const size_t many = 2048 + 5 * values->rows;
    double *fitted = TW_NEW(arena, double, tw_padded(values->rows));
    uint32_t *alive = TW_NEW(arena, uint32_t, many);
    TW_TRY(tw_folded_ranks(values, arena, &u, error));
    if (joint->nesting) {
        tw_nested_cdf(joint, &u, fitted);
    } else if (joint->family->generator) {
        tw_archimedean_cdf(joint, &u, fitted);
    } else {
        const tw_dependence *dependence = NULL;
        TW_TRY(tw_joint_dependence(joint, arena, &dependence, error));
        stand_in = draw(dependence, many, seed, use, arena);
        TW_CHECK_MEMORY(arena, error);
        unfold_all(&stand_in);
    }
    unfold_all(&u);
    for (size_t row = 0; row < u.rows; row++) {
        const double gap = share_below(&u, &u, row, alive) -
                           (stand_in.values ? share_below(&stand_in, &u, row, alive) : fitted[row]);
        statistics[TW_CRAMER_VON_MISES] += gap * gap;
        statistics[TW_LARGEST_GAP] = fmax(statistics[TW_LARGEST_GAP], sqrt((double)u.rows) * fabs(gap));
    }
    return TW_OK;
}

/* A replicate may find other groups, so each of the fit's has the mean theta of its pairs. */
static void note_groups(const tw_nesting *own, const tw_joint *refitted, double *thetas) {
    double pairs[TW_MOST_NESTED_SITES] = {0};
    for (size_t i = 0; i < refitted->size; i++) {
        for (size_t j = 0; j < i; j++) {
            const size_t group = tw_group_of_pair(own, i, j);
            thetas[group] += (tw_joint_pair(refitted, i, j).parameters[0] - thetas[group]) / ++pairs[group];
        }
    }
}

static tw_status replicate(void *context, size_t index, tw_arena *arena, tw_error *error) {
    const bootstrap *b = context;
    tw_joint_fit fit = *b->fit;
    const tw_matrix values = draw(b->dependence, b->rows, b->seed, 2 * index + 1, arena);
    double *sorted = TW_NEW(arena, double, b->rows *values.columns);
    fit.margins = fit.margins ? TW_COPY(arena, fit.margins, values.columns) : NULL;
    TW_CHECK_MEMORY(arena, error);
    for (size_t j = 0; j < values.columns; j++, sorted += b->rows) {
        double *column = tw_column(&values, j);
        for (size_t i = 0; i < b->rows; i++)
            sorted[i] = column[i] =
                fit.margins ? tw_law_quantile(&fit.margins[j], column[i]) : tw_unfold(column[i]);
        tw_sort(sorted, b->rows);
        if (fit.margins &&
            tw_law_fit(fit.margins[j].family, sorted, b->rows, &fit.margins[j], error) == TW_INVALID)
            fit.margins[j] = b->fit->margins[j]; /* a draw that rounded to the edge of the support */
    }
    double *result = tw_column(&b->results, index);
    TW_TRY(tw_fit_joint(&values, b->runner, arena, &fit, error));
    result[TW_COPULA_TESTS] = fit.joint.theta;
    if (b->fit->joint.nesting)
        note_groups(b->fit->joint.nesting, &fit.joint, result + TW_COPULA_TESTS + 1);
    if (fit.joint.correlation)
        memcpy(result + TW_COPULA_TESTS + 1, fit.joint.correlation,
               values.columns * values.columns * sizeof *result);
    return statistics_of(&values, &fit.joint, b->seed, 2 * index + 2, arena, result, error);
}

static double spread_of(const tw_matrix *results, size_t row) {
    double mean = 0;
    double squares = 0;
    for (size_t i = 0; i < results->columns; i++) {
        const double step = tw_column(results, i)[row] - mean;
        mean += step / (double)(i + 1);
        squares += step * (tw_column(results, i)[row] - mean);
    }
    return sqrt(squares / (double)(results->columns - 1));
}

tw_status tw_test_joint(const tw_matrix *values, const tw_joint_fit *fit, size_t replicates, uint64_t seed,
                        const tw_runner *runner, tw_arena *arena, tw_joint_test *test, tw_error *error) {
    const size_t correlations = fit->joint.correlation ? values->columns * values->columns : 0;
    if (replicates * correlations > 20000000)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "'bootstrap' is %zu; with %zu series it may be %zu at most", replicates,
                       values->columns, 20000000 / correlations);
    const size_t groups = fit->joint.nesting ? fit->joint.nesting->count : 0;
    bootstrap b = {fit,    NULL,
                   runner, values->rows,
                   seed,   tw_matrix_new(arena, TW_COPULA_TESTS + 1 + correlations + groups, replicates)};
    *test = (tw_joint_test){.correlation_errors = TW_NEW(arena, double, correlations),
                            .group_errors = TW_NEW(arena, double, groups)};
    TW_TRY(tw_joint_dependence(&fit->joint, arena, &b.dependence, error));
    TW_TRY(statistics_of(values, &fit->joint, seed, 0, arena, test->statistics, error));
    TW_TRY(tw_parallel_with_arenas(runner, replicates, replicate, &b, error));
    for (size_t k = 0; k < TW_COPULA_TESTS; k++) {
        size_t beyond = 1;
        for (size_t i = 0; i < replicates; i++)
            beyond += tw_column(&b.results, i)[k] >= test->statistics[k];
        test->p_values[k] = (double)beyond / (double)(replicates + 1);
    }
    test->theta_error = spread_of(&b.results, TW_COPULA_TESTS + groups);
    for (size_t i = 0; i < groups; i++)
        test->group_errors[i] = spread_of(&b.results, TW_COPULA_TESTS + 1 + i);
    for (size_t i = 0; i < correlations; i++)
        test->correlation_errors[i] = spread_of(&b.results, TW_COPULA_TESTS + 1 + i);
    return TW_OK;
}
