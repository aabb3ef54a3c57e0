/* Times one piece of work on one thread, in the core or in the plain baseline, for run.py:
 *
 *     bench core|single|baseline simulate VINE.json DRAWS | fit TABLE.csv | kendall TABLE.csv | kernel FAMILY
 * DRAWS
 *
 * `single` is the core in single precision, which only draws. It prints the processor seconds, and a figure
 * by which the results can be compared. A table is wide, with one label column. Reading the input is not
 * timed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/copula/measures.h"
#include "core/dependence/vine/fit.h"
#include "core/numeric/folded.h"
#include "core/numeric/random.h"
#include "server/formats/json/vine_file.h"
#include "server/formats/upload.h"
#include "server/service.h"
#include "tests/bench/baseline.h"

static tw_arena arena;
static tw_warnings warnings = {.arena = &arena};
static tw_error error;
static clock_t started;
static bool single;

static void must(tw_status status) {
    if (status != TW_OK || arena.failed) {
        fprintf(stderr, "bench: %s\n", error.message);
        exit(1);
    }
}

static tw_text read_file(const char *path) {
    enum {
        ROOM = 256 << 20
    };
    FILE *file = fopen(path, "rb");
    must(file ? TW_OK : TW_FAIL(&error, TW_NOT_FOUND, "", "cannot open %s", path));
    char *data = TW_NEW(&arena, char, ROOM + 1);
    const size_t length = fread(data, 1, ROOM, file);
    fclose(file);
    return (tw_text){data, length};
}

static tw_matrix read_matrix(const char *path, const char *const **names) {
    tw_table table;
    must(tw_upload_read(read_file(path), NULL, &table, &warnings, &error));
    const tw_matrix matrix = tw_matrix_new(&arena, table.rows, table.columns - 1);
    for (size_t i = 0; i < matrix.rows * matrix.columns; i++)
        matrix.values[i] = strtod(tw_cell_text(&table, i % matrix.rows, 1 + i / matrix.rows), NULL);
    *names = table.names + 1;
    return matrix;
}

static tw_ranks *rank_all(const tw_matrix *data) {
    tw_ranks *ranks = TW_NEW(&arena, tw_ranks, data->columns);
    for (size_t i = 0; i < data->columns; i++)
        must(tw_rank(tw_column(data, i), data->rows, &arena, &ranks[i], &error));
    return ranks;
}

/* Returns the mean over the first block, which both ways draw from the same inputs. */
static double simulate(bool core, const char *path, size_t draws) {
    cJSON *file = NULL;
    tw_vine vine;
    const tw_dependence *dependence = NULL;
    must(tw_json_parse(read_file(path), &file, &error));
    must(tw_vinecopulib_read(file, &arena, &vine, &error));
    started = clock();
    must(tw_vine_dependence(&vine, &arena, &dependence, &error));
    const size_t sites = vine.dimension;
    double *inputs = TW_NEW(&arena, double, sites *TW_BLOCK);
    double *uniforms = TW_NEW(&arena, double, sites *TW_BLOCK);
    double *scratch =
        TW_NEW(&arena, double, dependence->scratch_blocks *TW_BLOCK + 2 * (vine.depth + 1) * sites);
    double mean = 0;
    for (size_t first = 0; first < draws; first += TW_BLOCK) {
        tw_random_block(1, 0, first, sites, inputs);
        if (core)
            tw_transform(dependence, single, inputs, scratch, uniforms);
        for (size_t i = 0; !core && i < TW_BLOCK; i++) {
            for (size_t site = 0; site < sites; site++)
                uniforms[i * sites + site] = tw_unfold(inputs[site * TW_BLOCK + i]);
            baseline_draw(&vine, uniforms + i * sites, scratch);
        }
        for (size_t i = 0; first == 0 && i < sites * TW_BLOCK; i++)
            mean += tw_unfold(uniforms[i]) / (double)(sites * TW_BLOCK);
    }
    return mean;
}

static double fit(bool core, const char *path) {
    tw_vine_options options = tw_vine_defaults();
    options.pairs.independence_level = 1;
    const tw_matrix data = read_matrix(path, &options.names);
    started = clock();
    if (!core) {
        const tw_ranks *ranks = rank_all(&data);
        for (size_t i = 0; i < data.columns; i++)
            tw_pseudo_observations(&ranks[i], NULL, tw_column(&data, i));
        return baseline_fit(&data, &arena);
    }
    tw_vine vine;
    tw_vine_report report;
    must(tw_vine_fit(&data, &options, &TW_SERIAL, &arena, &vine, &report, &warnings, &error));
    return tw_vine_loglik(&vine);
}

/* Returns the sum of the matrix. */
static double kendall(bool core, const char *path) {
    const char *const *names = NULL;
    const tw_matrix data = read_matrix(path, &names);
    const size_t count = data.columns;
    double *tau = TW_NEW(&arena, double, count *count);
    started = clock();
    if (core)
        must(tw_kendall_matrix(rank_all(&data), count, &TW_SERIAL, tau, &error));
    double sum = (double)count;
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < a; b++)
            sum += 2 * (core ? tau[a * count + b]
                             : baseline_kendall(tw_column(&data, a), tw_column(&data, b), data.rows));
    return sum;
}

/* The inverse h-function at tau 0.5, over and over on a pool of points too large for branches to learn. */
static double kernel(bool core, const char *name, size_t draws) {
    enum {
        POOL = 16 * TW_BLOCK
    };
    static double points[3][POOL];
    tw_pair pair = {.family = tw_family_named(name)};
    must(pair.family && pair.family->guess
             ? TW_OK
             : TW_FAIL(&error, TW_NOT_FOUND, "", "there is no family %s", name));
    pair.family->guess(0.5, pair.parameters);
    must(tw_pair_from_tau(&pair, 0.5, &error));
    tw_random random = {.seed = 1};
    for (size_t i = 0; i < 2 * (size_t)POOL; i++)
        points[i % 2][i / 2] = core ? tw_random_folded(&random) : tw_unfold(tw_random_folded(&random));
    started = clock();
    for (size_t done = 0; done < draws; done += POOL) {
        for (size_t i = 0; core && i < POOL; i += TW_BLOCK)
            tw_pair_draw(&pair, single, points[0] + i, points[1] + i, points[2] + i, NULL);
        for (size_t i = 0; !core && i < POOL; i++)
            points[2][i] = baseline_inverse_h(&pair, points[0][i], points[1][i]);
    }
    double mean = 0;
    for (size_t i = 0; i < POOL; i++)
        mean += tw_unfold(points[2][i]) / POOL;
    return mean;
}

int main(int count, char **arguments) {
    must(count >= 4 ? tw_process_setup(&error)
                    : TW_FAIL(&error, TW_INVALID, "", "see the top of tests/bench/bench.c"));
    tw_json_use(&arena);
    single = strcmp(arguments[1], "single") == 0;
    const bool core = single || strcmp(arguments[1], "core") == 0;
    const size_t draws = count > 4 ? strtoul(arguments[4], NULL, 10) : TW_BLOCK;
    double figure = 0;
    if (strcmp(arguments[2], "simulate") == 0)
        figure = simulate(core, arguments[3], draws);
    else if (strcmp(arguments[2], "kernel") == 0)
        figure = kernel(core, arguments[3], draws);
    else
        figure = strcmp(arguments[2], "fit") == 0 ? fit(core, arguments[3]) : kendall(core, arguments[3]);
    printf("%.6f %.12g\n", (double)(clock() - started) / CLOCKS_PER_SEC, figure);
    tw_arena_free(&arena);
    return 0;
}
