/* Ward's clustering of series by the information distance 1 - |tau| (Wittmann 2017, section 3.1). */
#ifndef TW_STATS_CLUSTERS_H
#define TW_STATS_CLUSTERS_H

#include "core/base/arena.h"

/* Series are the nodes 0 .. count - 1, and merge i makes node count + i. */
typedef struct {
    size_t left, right;
    size_t size;
    double height;
} tw_merge;

typedef struct {
    size_t count;
    const double *tau; /* count x count; NaN counts as 0 */
    tw_merge *merges;  /* count - 1, by rising height */
} tw_dendrogram;

typedef struct {
    size_t clusters;
    double dunn;              /* the least distance between clusters over the greatest within one */
    double calinski_harabasz; /* with the distances taken as squared, as Ward's recursion takes them */
} tw_cluster_indices;

double tw_information_distance(double tau);

tw_status tw_ward(const double *tau, size_t count, tw_arena *arena, tw_dendrogram *tree, tw_error *error);

/* Labels each series with one of `clusters` clusters, numbered from 0 in order of their first series. */
tw_status tw_cut(const tw_dendrogram *tree, size_t clusters, tw_arena *arena, size_t **labels,
                 tw_error *error);

typedef struct {
    size_t count;
    tw_cluster_indices *cuts; /* for 2 clusters, 3, ... */
    size_t best; /* the number of clusters with the highest sum of both indices, each over its maximum */
} tw_cluster_scores;

/* Scores every cut into at most `most` clusters, and fewer than there are series. With no cut, `best` is 1.
 */
tw_status tw_score_cuts(const tw_dendrogram *tree, size_t most, tw_arena *arena, tw_cluster_scores *scores,
                        tw_error *error);

/* How far the automatic choice looks: half the series, up to 30 clusters. */
size_t tw_usual_most_clusters(size_t count);

#endif
