#include "core/stats/clusters.h"

#include <math.h>

#include "core/numeric/disjoint_sets.h"

double tw_information_distance(double tau) {
    return isnan(tau) ? 1 : 1 - fabs(tau);
}

/* A cluster lives in the row of its first series. */
typedef struct {
    size_t count;
    double *distance;
    size_t *size; /* 0 once merged away */
    size_t *node;
    size_t *nearest; /* among the later rows; `count` if there is none */
} ward_state;

static void find_nearest(ward_state *state, size_t row) {
    const double *distance = state->distance + row * state->count;
    size_t nearest = state->count;
    for (size_t other = row + 1; other < state->count; other++)
        if (state->size[other] > 0 && (nearest == state->count || distance[other] < distance[nearest]))
            nearest = other;
    state->nearest[row] = nearest;
}

static tw_merge merge_closest(ward_state *state, size_t new_node) {
    const size_t count = state->count;
    double *distance = state->distance;
    size_t a = 0;
    for (size_t row = 1; row < count; row++)
        if (state->size[row] > 0 && state->nearest[row] < count &&
            distance[row * count + state->nearest[row]] < distance[a * count + state->nearest[a]])
            a = row;
    const size_t b = state->nearest[a];
    const tw_merge merge = {state->node[a], state->node[b], state->size[a] + state->size[b],
                            distance[a * count + b]};
    for (size_t k = 0; k < count; k++) { /* Lance and Williams */
        const double size = (double)state->size[k];
        distance[a * count + k] =
            (((double)state->size[a] + size) * distance[a * count + k] +
             ((double)state->size[b] + size) * distance[b * count + k] - size * merge.height) /
            ((double)merge.size + size);
        distance[k * count + a] = distance[a * count + k];
    }
    state->size[a] = merge.size;
    state->size[b] = 0;
    state->node[a] = new_node;
    for (size_t row = 0; row < b; row++) /* a merge brings no cluster closer to another */
        if (state->size[row] > 0 && (state->nearest[row] == a || state->nearest[row] == b))
            find_nearest(state, row);
    return merge;
}

tw_status tw_ward(const double *tau, size_t count, tw_arena *arena, tw_dendrogram *tree, tw_error *error) {
    ward_state state = {count, TW_NEW(arena, double, count *count), TW_NEW(arena, size_t, count),
                        TW_NEW(arena, size_t, count), TW_NEW(arena, size_t, count)};
    *tree = (tw_dendrogram){count, tau, TW_NEW(arena, tw_merge, count)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count * count; i++)
        state.distance[i] = tw_information_distance(tau[i]);
    for (size_t i = 0; i < count; i++) {
        state.size[i] = 1;
        state.node[i] = i;
    }
    for (size_t i = 0; i < count; i++)
        find_nearest(&state, i);
    for (size_t i = 0; i + 1 < count; i++)
        tree->merges[i] = merge_closest(&state, count + i);
    return TW_OK;
}

tw_status tw_cut(const tw_dendrogram *tree, size_t clusters, tw_arena *arena, size_t **labels,
                 tw_error *error) {
    size_t *parents = TW_NEW(arena, size_t, 2 * tree->count);
    *labels = TW_NEW(arena, size_t, tree->count);
    TW_CHECK_MEMORY(arena, error);
    tw_sets_reset(parents, 2 * tree->count);
    for (size_t i = 0; i + clusters < tree->count; i++) {
        tw_sets_join(parents, tree->merges[i].left, tree->count + i);
        tw_sets_join(parents, tree->merges[i].right, tree->count + i);
    }
    tw_sets_label(parents, tree->count, *labels);
    return TW_OK;
}

static tw_cluster_indices score(const tw_dendrogram *tree, size_t clusters, const size_t *labels,
                                double *sizes) {
    const size_t count = tree->count;
    for (size_t i = 0; i < count; i++)
        sizes[labels[i]]++;
    double total = 0;
    double within = 0;
    double widest = 0;
    double closest = 1;
    for (size_t a = 0; a < count; a++) {
        for (size_t b = a + 1; b < count; b++) {
            const double distance = tw_information_distance(tree->tau[a * count + b]);
            total += distance / (double)count;
            if (labels[a] == labels[b]) {
                within += distance / sizes[labels[a]];
                widest = fmax(widest, distance);
            } else {
                closest = fmin(closest, distance);
            }
        }
    }
    const double least = 1e-9; /* clusters of identical series have no spread */
    return (tw_cluster_indices){clusters, closest / fmax(widest, least),
                                (total - within) / (double)(clusters - 1) /
                                    (fmax(within, least) / (double)(count - clusters))};
}

tw_status tw_score_cuts(const tw_dendrogram *tree, size_t most, tw_arena *arena, tw_cluster_scores *scores,
                        tw_error *error) {
    *scores = (tw_cluster_scores){.cuts = TW_NEW(arena, tw_cluster_indices, tree->count), .best = 1};
    tw_cluster_indices highest = {0, 1e-300, 1e-300};
    for (size_t clusters = 2; clusters <= most && clusters < tree->count; clusters++) {
        size_t *labels = NULL;
        double *sizes = TW_NEW(arena, double, clusters);
        TW_TRY(tw_cut(tree, clusters, arena, &labels, error));
        const tw_cluster_indices cut = score(tree, clusters, labels, sizes);
        scores->cuts[scores->count++] = cut;
        highest.dunn = fmax(highest.dunn, cut.dunn);
        highest.calinski_harabasz = fmax(highest.calinski_harabasz, cut.calinski_harabasz);
    }
    double best = 0;
    for (size_t i = 0; i < scores->count; i++) {
        const tw_cluster_indices *cut = &scores->cuts[i];
        const double sum = cut->dunn / highest.dunn + cut->calinski_harabasz / highest.calinski_harabasz;
        if (sum > best) {
            best = sum;
            scores->best = cut->clusters;
        }
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

size_t tw_usual_most_clusters(size_t count) {
    return count < 60 ? (count + 1) / 2 : 30;
}
