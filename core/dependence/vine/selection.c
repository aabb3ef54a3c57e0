#include "core/dependence/vine/selection.h"

#include <math.h>

#include "core/numeric/disjoint_sets.h"
#include "core/numeric/sort.h"

/* What a node offers the next tree: each of its conditioned variables, given all its other variables. */
typedef struct {
    size_t variable[2];
    tw_margin margin[2];
    tw_ranks ranks[2];
    double *by_row;
    tw_arena arena;
    const double *scores[2]; /* in place of the ranks, in the later trees of a sparse record */
} node_data;

typedef struct {
    const tw_cluster_data *data;
    size_t level;
    bool last; /* no tree will follow this one */
    node_data *nodes;
    node_data *next_nodes;
    tw_candidate *candidates;
    size_t candidate_count;
    tw_tree_edge *edges;
    size_t *degrees; /* how many of the edges meet at each node */
    uint32_t *scratch;
} tree_job;

enum {
    CANDIDATES_IN_A_TASK = 8
};

tw_status tw_spanning_tree(const tw_candidate *candidates, size_t count, size_t *sets, tw_arena *arena,
                           size_t *taken, size_t *taken_count, tw_error *error) {
    tw_keyed *order = TW_NEW(arena, tw_keyed, 2 * count);
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++)
        order[i] = (tw_keyed){-candidates[i].weight, i};
    tw_sort_keyed(order, count);
    *taken_count = 0;
    for (size_t i = 0; i < count; i++)
        if (tw_sets_join(sets, candidates[order[i].index].node[0], candidates[order[i].index].node[1]))
            taken[(*taken_count)++] = order[i].index;
    return TW_OK;
}

typedef struct {
    const tw_margin *margin[2];
    tw_concordance concordance;
} pair_data;

static pair_data gather(const tree_job *job, const size_t node[2], const size_t variable[2], size_t worker) {
    pair_data pair;
    const tw_ranks *ranks[2];
    const double *scores[2];
    for (size_t side = 0; side < 2; side++) {
        const node_data *source = &job->nodes[node[side]];
        const size_t which = source->variable[0] == variable[side] ? 0 : 1;
        pair.margin[side] = &source->margin[which];
        ranks[side] = &source->ranks[which];
        scores[side] = source->scores[which];
    }
    pair.concordance = scores[0] ? tw_score_concordance(scores[0], scores[1], job->data->rows)
                                 : tw_kendall(ranks[0], ranks[1],
                                              job->scratch + worker * tw_kendall_scratch(job->data->rows));
    return pair;
}

/* A tau from a handful of shared rows can be anything, and such a pair would be left independent. */
static double tau_weight(double tau, size_t rows) {
    return isnan(tau) || rows < TW_LEAST_ROWS ? 0 : fabs(tau);
}

static tw_status weigh_candidates(void *context, size_t task, size_t worker, tw_error *error) {
    const tree_job *job = context;
    const tw_cluster_data *data = job->data;
    for (size_t i = task * CANDIDATES_IN_A_TASK;
         i < (task + 1) * CANDIDATES_IN_A_TASK && i < job->candidate_count; i++) {
        tw_candidate *candidate = &job->candidates[i];
        const bool by_fit = data->options->structure->weighs_by_fit;
        if (job->level == 0 && !by_fit) {
            candidate->weight =
                tau_weight(data->tau[candidate->node[0] * data->dimension + candidate->node[1]], data->rows);
            continue;
        }
        const pair_data pair = gather(job, candidate->node, candidate->variable, worker);
        candidate->weight = tau_weight(pair.concordance.tau, pair.concordance.rows);
        if (by_fit) {
            tw_pair_fit fit;
            TW_TRY(tw_pair_select(pair.margin[0], pair.margin[1], &pair.concordance, &data->options->pairs,
                                  &fit, error));
            candidate->weight = -tw_criterion(false, fit.loglik, fit.pair.family->parameter_count, fit.rows);
        }
    }
    return TW_OK;
}

static tw_status fit_edge(void *context, size_t index, size_t worker, tw_error *error) {
    const tree_job *job = context;
    tw_tree_edge *edge = &job->edges[index];
    node_data *node = &job->next_nodes[index];
    const pair_data pair = gather(job, edge->node, edge->variable, worker);
    TW_TRY(tw_pair_select(pair.margin[0], pair.margin[1], &pair.concordance, &job->data->options->pairs,
                          &edge->fit, error));
    if (job->data->options->truncation->needs_rows) {
        tw_likelihood *likelihood = NULL;
        node->by_row = TW_NEW(&node->arena, double, job->data->rows);
        TW_TRY(tw_likelihood_create(pair.margin[0], pair.margin[1], &node->arena, &likelihood, error));
        tw_log_likelihood(likelihood, &edge->fit.pair, node->by_row);
    }
    const tw_pair given[2] = {tw_pair_swapped(&edge->fit.pair), edge->fit.pair};
    for (size_t side = 0; side < 2 && !job->last; side++) {
        node->variable[side] = edge->variable[side];
        if (job->degrees[edge->node[1 - side]] == 1) /* no edge of the next tree can condition on a leaf */
            continue;
        TW_TRY(tw_margin_given(&given[side], pair.margin[1 - side], pair.margin[side], &node->arena,
                               &node->margin[side], error));
        if (job->data->options->sparse)
            node->scores[side] = tw_mean_scores(&node->margin[side], &node->arena);
        else
            TW_TRY(tw_margin_rank(&node->margin[side], &node->arena, &node->ranks[side], error));
        TW_CHECK_MEMORY(&node->arena, error);
    }
    return TW_OK;
}

static bool share_a_node(const tw_tree_edge *a, const tw_tree_edge *b) {
    return a->node[0] == b->node[0] || a->node[0] == b->node[1] || a->node[1] == b->node[0] ||
           a->node[1] == b->node[1];
}

size_t tw_list_candidates(const tw_tree_edge *below, size_t nodes, tw_candidate *candidates) {
    size_t count = 0;
    for (size_t a = 0; a < nodes; a++) {
        for (size_t b = a + 1; b < nodes; b++) {
            if (below && !share_a_node(&below[a], &below[b]))
                continue;
            if (candidates) {
                const tw_tree_edge edge =
                    below ? tw_tree_edge_between(below, a, b) : (tw_tree_edge){.variable = {a, b}};
                candidates[count] = (tw_candidate){{a, b}, {edge.variable[0], edge.variable[1]}, 0};
            }
            count++;
        }
    }
    return count;
}

static tw_status grow_tree(tree_job *job, const tw_tree_edge *below, const size_t *tree_of,
                           const tw_runner *runner, tw_arena *work, tw_error *error) {
    const tw_cluster_data *data = job->data;
    const size_t nodes = data->dimension - job->level;
    job->candidate_count = tw_list_candidates(below, nodes, NULL);
    job->candidates = TW_NEW(work, tw_candidate, job->candidate_count);
    size_t *sets = TW_NEW(work, size_t, nodes);
    size_t *taken = TW_NEW(work, size_t, nodes);
    double *scratch = TW_NEW(work, double, nodes);
    job->degrees = TW_NEW(work, size_t, nodes);
    TW_CHECK_MEMORY(work, error);
    tw_list_candidates(below, nodes, job->candidates);
    if (job->candidate_count >= nodes) { /* otherwise there is no choice */
        const tw_runner weighing = tw_runner_part(runner, 0, 0.2);
        TW_TRY(tw_parallel(&weighing, (job->candidate_count - 1) / CANDIDATES_IN_A_TASK + 1, weigh_candidates,
                           job, error));
    }
    if (data->options->structure->reweigh)
        data->options->structure->reweigh(job->candidates, job->candidate_count, nodes, scratch);
    for (tw_candidate *c = job->candidates; tree_of && c < job->candidates + job->candidate_count; c++)
        if (tree_of[c->variable[0] * data->dimension + c->variable[1]] == job->level + 1)
            c->weight = INFINITY;
    size_t edge_count = 0;
    tw_sets_reset(sets, nodes);
    TW_TRY(tw_spanning_tree(job->candidates, job->candidate_count, sets, work, taken, &edge_count, error));
    for (size_t i = 0; i < edge_count; i++) {
        const tw_candidate *c = &job->candidates[taken[i]];
        job->edges[i] =
            (tw_tree_edge){.node = {c->node[0], c->node[1]}, .variable = {c->variable[0], c->variable[1]}};
        job->degrees[c->node[0]]++;
        job->degrees[c->node[1]]++;
    }
    const tw_runner fitting = tw_runner_part(runner, 0.2, 1);
    return tw_parallel(&fitting, edge_count, fit_edge, job, error);
}

/* Returns whether any pair of the tree had the data for a fit. */
static bool score_tree(const tree_job *job, tw_tree_score *score, tw_vine_cluster *cluster) {
    bool fitted = false;
    for (size_t i = 0; i + 1 + job->level < job->data->dimension; i++) {
        const tw_pair_fit *fit = &job->edges[i].fit;
        fitted |= fit->rows > 0;
        cluster->unfitted += fit->rows == 0;
        score->loglik += fit->loglik;
        score->parameters += fit->pair.family->parameter_count;
        score->dependent_pairs += !tw_pair_is_independent(&fit->pair);
        for (size_t row = 0; score->by_row && row < job->data->rows; row++)
            score->by_row[row] += job->next_nodes[i].by_row[row];
    }
    return fitted;
}

static void free_nodes(node_data *nodes, size_t count) {
    for (size_t i = 0; nodes && i < count; i++)
        tw_arena_free(&nodes[i].arena);
}

static double pairs_in(size_t dimension, size_t trees) {
    return (double)trees * ((double)dimension - 0.5 * ((double)trees + 1));
}

static tw_status grow_trees(tree_job *job, size_t most, const size_t *tree_of, tw_arena *arena,
                            tw_vine_part *part, tw_vine_cluster *cluster, tw_error *error) {
    const tw_cluster_data *data = job->data;
    const tw_vine_truncation *truncation = data->options->truncation;
    const size_t dimension = data->dimension;
    tw_tree_score *scores = TW_NEW(arena, tw_tree_score, dimension);
    for (job->level = 0; job->level < most; job->level++) {
        const size_t level = job->level;
        job->last = level + 1 == most;
        job->edges = TW_NEW(arena, tw_tree_edge, dimension - 1 - level);
        double *by_row = truncation->needs_rows ? TW_NEW(arena, double, data->rows) : NULL;
        TW_CHECK_MEMORY(arena, error);
        const tw_runner runner =
            tw_runner_part(data->runner, pairs_in(dimension, level) / pairs_in(dimension, most),
                           pairs_in(dimension, level + 1) / pairs_in(dimension, most));
        tw_arena work = {0};
        const tw_status status =
            grow_tree(job, level > 0 ? part->trees[level - 1] : NULL, tree_of, &runner, &work, error);
        tw_arena_free(&work);
        TW_TRY(status);
        scores[level].by_row = by_row;
        if (!score_tree(job, &scores[level], cluster) ||
            (level > 0 && truncation->keep && !truncation->keep(data, scores, level + 1, cluster)))
            break;
        part->trees[part->depth++] = job->edges;
        node_data *spent = job->nodes;
        free_nodes(spent, dimension);
        job->nodes = job->next_nodes;
        job->next_nodes = spent;
    }
    if (truncation->settle)
        part->depth = truncation->settle(data, scores, part->depth, cluster);
    cluster->depth = part->depth;
    for (size_t level = 0; level < part->depth; level++)
        cluster->loglik += scores[level].loglik;
    return TW_OK;
}

tw_status tw_select_trees(const tw_cluster_data *data, tw_arena *arena, tw_vine_part *part,
                          tw_vine_cluster *cluster, tw_error *error) {
    const tw_vine_options *options = data->options;
    const size_t dimension = data->dimension;
    *part = (tw_vine_part){dimension, 0, data->variables, TW_NEW(arena, tw_tree_edge *, dimension)};
    tree_job job = {.data = data,
                    .nodes = TW_NEW(arena, node_data, dimension),
                    .next_nodes = TW_NEW(arena, node_data, dimension),
                    .scratch =
                        TW_NEW(arena, uint32_t, data->runner->workers * tw_kendall_scratch(data->rows))};
    size_t *tree_of = options->structure->prescribe ? TW_NEW(arena, size_t, dimension * dimension) : NULL;
    TW_CHECK_MEMORY(arena, error);
    if (dimension == 1)
        return TW_OK;
    size_t most = options->most_trees;
    if (options->truncation->limit)
        TW_TRY(options->truncation->limit(data, arena, &most, error));
    if (options->structure->prescribe)
        TW_TRY(options->structure->prescribe(data, arena, tree_of, error));
    for (size_t i = 0; i < dimension; i++)
        job.nodes[i] =
            (node_data){.variable = {i, i}, .margin = {data->margins[i]}, .ranks = {data->ranks[i]}};
    const tw_status status =
        grow_trees(&job, most < dimension ? most : dimension - 1, tree_of, arena, part, cluster, error);
    free_nodes(job.nodes, dimension);
    free_nodes(job.next_nodes, dimension);
    return status;
}
