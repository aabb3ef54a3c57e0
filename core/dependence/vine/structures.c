/* The ways to choose a vine's trees (Wittmann 2017, sections 2.4 and 2.6). */
#include <math.h>
#include <string.h>

#include "core/dependence/vine/selection.h"

static void prescribe_in_first_tree(size_t *tree_of, size_t dimension, size_t a, size_t b) {
    tree_of[a * dimension + b] = tree_of[b * dimension + a] = 1;
}

/* Each tree is a star about the node that is most dependent on all the others. */
static void favour_centre(tw_candidate *candidates, size_t count, size_t nodes, double *sums) {
    for (size_t i = 0; i < count; i++) {
        sums[candidates[i].node[0]] += candidates[i].weight;
        sums[candidates[i].node[1]] += candidates[i].weight;
    }
    size_t centre = 0;
    for (size_t node = 1; node < nodes; node++)
        centre = sums[node] > sums[centre] ? node : centre;
    for (size_t i = 0; i < count; i++)
        candidates[i].weight = candidates[i].node[0] == centre || candidates[i].node[1] == centre;
}

/* |tau| between two places on the path; 0 off its ends. */
static double link_weight(const tw_cluster_data *data, const size_t *path, size_t i, size_t j) {
    if (i >= data->dimension || j >= data->dimension)
        return 0;
    return 1 - tw_information_distance(data->tau[path[i] * data->dimension + path[j]]);
}

static void reverse_stretch(size_t *path, size_t from, size_t to) {
    for (; from < to; from++, to--) {
        const size_t moved = path[from];
        path[from] = path[to];
        path[to] = moved;
    }
}

/* The first tree is a path, and fixes all the others. The heaviest path is a travelling salesman's problem:
 * this takes the nearest neighbour at each step, then reverses stretches while that helps (2-opt). */
static tw_status prescribe_path(const tw_cluster_data *data, tw_arena *arena, size_t *tree_of,
                                tw_error *error) {
    const size_t dimension = data->dimension;
    size_t *path = TW_NEW(arena, size_t, dimension);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < dimension; i++)
        path[i] = i;
    for (size_t i = 1; i < dimension; i++)
        for (size_t j = i + 1; j < dimension; j++)
            if (link_weight(data, path, i - 1, j) > link_weight(data, path, i - 1, i))
                reverse_stretch(path, i, j);
    for (bool improved = true; improved;) {
        TW_TRY(tw_runner_check(data->runner, error));
        improved = false;
        for (size_t i = 0; i < dimension; i++) {
            for (size_t j = i + 1; j < dimension; j++) {
                const double gain = link_weight(data, path, i - 1, j) + link_weight(data, path, i, j + 1) -
                                    link_weight(data, path, i - 1, i) - link_weight(data, path, j, j + 1);
                if (gain > 1e-12) {
                    reverse_stretch(path, i, j);
                    improved = true;
                }
            }
        }
    }
    for (size_t i = 1; i < dimension; i++)
        prescribe_in_first_tree(tree_of, dimension, path[i - 1], path[i]);
    return TW_OK;
}

/* Rivers that no link connects are joined by |tau|, as are all later trees. */
static tw_status prescribe_rivers(const tw_cluster_data *data, tw_arena *arena, size_t *tree_of,
                                  tw_error *error) {
    (void)arena;
    if (!data->options->downstream)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "structure 'network' needs a sites table with a 'downstream' column");
    size_t links = 0;
    for (size_t a = 0; a < data->dimension; a++) {
        for (size_t b = 0; b < data->dimension; b++) {
            if (data->options->downstream[data->variables[a]] == data->variables[b]) {
                prescribe_in_first_tree(tree_of, data->dimension, a, b);
                links++;
            }
        }
    }
    if (links + 1 < data->dimension)
        tw_warn(data->warnings, "network_not_connected",
                "the downstream links leave %zu separate rivers among the %zu sites fitted with %s; the "
                "first tree joins "
                "them by their most dependent pairs",
                data->dimension - links, data->dimension, data->options->names[data->variables[0]]);
    return TW_OK;
}

static const tw_vine_structure structures[] = {
    {.name = "dissmann"},
    {.name = "fit", .weighs_by_fit = true},
    {.name = "kurowicka", .prescribe = tw_kurowicka_structure},
    {.name = "c_vine", .reweigh = favour_centre},
    {.name = "d_vine", .prescribe = prescribe_path},
    {.name = "network", .prescribe = prescribe_rivers},
};

const tw_vine_structure *tw_vine_structure_named(const char *name) {
    for (size_t i = 0; i < TW_COUNT(structures); i++)
        if (strcmp(structures[i].name, name) == 0)
            return &structures[i];
    return NULL;
}
