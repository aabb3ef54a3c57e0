/* The ways to choose how many trees a vine keeps (Wittmann 2017, section 2.5; Nagler et al. 2019 for mBIC).
 */
#include <math.h>
#include <string.h>

#include "core/dependence/vine/selection.h"
#include "core/stats/bayesian_network.h"

/* Two-sided, at 5%. */
static const double significant = 1.959963984540054;

/* With few rows and many series, BIC keeps finding parents by chance until the regression is exact. */
static tw_status limit_by_network(const tw_cluster_data *data, tw_arena *arena, size_t *most_trees,
                                  tw_error *error) {
    double *correlation = NULL;
    const size_t allowed = data->rows / 5 < data->dimension ? data->rows / 5 : data->dimension;
    TW_TRY(tw_normal_score_correlation(data->margins, data->dimension, arena, &correlation, error));
    TW_TRY(tw_network_most_parents(correlation, data->dimension, data->rows, allowed, data->runner,
                                   most_trees, error));
    if (*most_trees == allowed)
        tw_warn(data->warnings, "truncation_capped",
                "for the %zu sites fitted with %s, the network search reached its limit of %zu parents, a "
                "fifth of the "
                "rows; more clusters, or 'mbic', suit so short a record better",
                data->dimension, data->options->names[data->variables[0]], allowed);
    if (*most_trees == 0)
        *most_trees = 1;
    return TW_OK;
}

/* Whether the trees from `smaller` up to `larger` are a significant gain. */
static bool vuong(const tw_cluster_data *data, const tw_tree_score *scores, size_t smaller, size_t larger,
                  tw_vine_cluster *cluster) {
    const double rows = (double)data->rows;
    double sum = 0;
    double parameters = 0;
    for (size_t tree = smaller; tree < larger; tree++) {
        sum += scores[tree].loglik;
        parameters += (double)scores[tree].parameters;
    }
    double squares = 0;
    for (size_t row = 0; row < data->rows; row++) {
        double deviation = -sum / rows;
        for (size_t tree = smaller; tree < larger; tree++)
            deviation += scores[tree].by_row[row];
        squares += deviation * deviation;
    }
    const double scale = squares > 0 ? 1 / sqrt(squares) : 0;
    const tw_truncation_test test = {smaller, larger, sum * scale,
                                     (sum - 0.5 * parameters * log(rows)) * scale, NAN};
    cluster->tests[cluster->test_count++] = test;
    return (data->options->schwarz ? test.vuong_schwarz : test.vuong) > significant;
}

static bool keep_by_vuong(const tw_cluster_data *data, const tw_tree_score *scores, size_t count,
                          tw_vine_cluster *cluster) {
    return vuong(data, scores, count - 1, count, cluster);
}

static size_t settle_by_vuong(const tw_cluster_data *data, const tw_tree_score *scores, size_t count,
                              tw_vine_cluster *cluster) {
    size_t depth = count;
    while (depth > 1 && !vuong(data, scores, depth - 1, count, cluster))
        depth--;
    return depth;
}

/* BIC with a prior under which a pair in tree t is dependent with probability 0.9^t. */
static bool keep_by_mbic(const tw_cluster_data *data, const tw_tree_score *scores, size_t count,
                         tw_vine_cluster *cluster) {
    const tw_tree_score *tree = &scores[count - 1];
    const double prior = pow(0.9, (double)count);
    const double gain = 2 * (double)tree->dependent_pairs * log(prior / (1 - prior)) -
                        tw_criterion(true, tree->loglik, tree->parameters, data->rows);
    cluster->tests[cluster->test_count++] = (tw_truncation_test){count - 1, count, NAN, NAN, gain};
    return gain > 0;
}

static const tw_vine_truncation truncations[] = {
    {.name = "none"},
    {.name = "dag", .limit = limit_by_network},
    {.name = "vuong_forward", .needs_rows = true, .keep = keep_by_vuong},
    {.name = "vuong_backward", .needs_rows = true, .settle = settle_by_vuong},
    {.name = "mbic", .keep = keep_by_mbic},
};

const tw_vine_truncation *tw_vine_truncation_named(const char *name) {
    for (size_t i = 0; i < TW_COUNT(truncations); i++)
        if (strcmp(truncations[i].name, name) == 0)
            return &truncations[i];
    return NULL;
}
