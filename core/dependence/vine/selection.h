/* The tree-by-tree selection within one cluster, and the two choices that steer it. */
#ifndef TW_DEPENDENCE_VINE_SELECTION_H
#define TW_DEPENDENCE_VINE_SELECTION_H

#include "core/dependence/vine/options.h"
#include "core/dependence/vine/trees.h"
#include "core/dependence/vine/vine.h"
#include "core/stats/clusters.h"

/* One cluster's data, in its own numbering. */
typedef struct {
    const tw_vine_options *options;
    const tw_runner *runner;
    size_t dimension, rows;
    const size_t *variables;
    const tw_margin *margins;
    const tw_ranks *ranks;
    const double *tau;
    tw_warnings *warnings;
} tw_cluster_data;

/* An edge that the proximity condition allows. */
typedef struct {
    size_t node[2];
    size_t variable[2];
    double weight;
} tw_candidate;

/* Each tree is the maximum spanning tree of its candidates, so a structure is a way to weigh them. */
struct tw_vine_structure {
    const char *name;
    bool weighs_by_fit; /* weights start as -AIC of the best pair, and not as |tau| */
    /* May be NULL. Fills a dimension x dimension table with 1 + the tree in which two variables should be
     * paired, or 0. Such candidates come before all others. */
    tw_status (*prescribe)(const tw_cluster_data *data, tw_arena *arena, size_t *tree_of, tw_error *error);
    /* May be NULL. `scratch` holds a zero for each node. */
    void (*reweigh)(tw_candidate *candidates, size_t count, size_t nodes, double *scratch);
};

tw_status tw_kurowicka_structure(const tw_cluster_data *data, tw_arena *arena, size_t *tree_of,
                                 tw_error *error);

/* What one fitted tree adds to the vine. */
typedef struct {
    double loglik;
    size_t parameters;
    size_t dependent_pairs;
    double *by_row; /* only for a truncation that needs_rows */
} tw_tree_score;

/* Each function may be NULL, and appends the tests that it makes to the cluster's. */
struct tw_vine_truncation {
    const char *name;
    bool needs_rows;
    /* Before any tree: the most that will be fitted. */
    tw_status (*limit)(const tw_cluster_data *data, tw_arena *arena, size_t *most_trees, tw_error *error);
    /* After each tree but the first: whether to keep it and go on. */
    bool (*keep)(const tw_cluster_data *data, const tw_tree_score *scores, size_t count,
                 tw_vine_cluster *cluster);
    /* After the last tree: how many to keep. */
    size_t (*settle)(const tw_cluster_data *data, const tw_tree_score *scores, size_t count,
                     tw_vine_cluster *cluster);
};

/* Fills *part, in `arena`, and the depth, log-likelihood and tests of *cluster, which has room for as many
 * tests as variables. */
tw_status tw_select_trees(const tw_cluster_data *data, tw_arena *arena, tw_vine_part *part,
                          tw_vine_cluster *cluster, tw_error *error);

/* The edges that may join the `nodes` edges of the tree `below`, which is NULL for the first. With
 * `candidates` NULL, only counts them. */
size_t tw_list_candidates(const tw_tree_edge *below, size_t nodes, tw_candidate *candidates);

/* Kruskal's algorithm. Joins the `sets` of nodes by the heaviest candidates, the earlier first among equals,
 * and stores the indices of those that it took. */
tw_status tw_spanning_tree(const tw_candidate *candidates, size_t count, size_t *sets, tw_arena *arena,
                           size_t *taken, size_t *taken_count, tw_error *error);

#endif
