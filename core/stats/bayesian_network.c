#include "core/stats/bayesian_network.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "core/base/arena.h"

/* A changed arc is left alone for TABU moves, and the search ends after PATIENCE without a new best. */
enum {
    TABU = 10,
    PATIENCE = 200
};

/* A residual variance below this means that a node is a function of its parents. */
static const double singular = 1e-9;

/* Matrices are indexed [child * count + parent]. */
typedef struct {
    const double *correlation;
    size_t count, allowed, words;
    double rows;
    bool *arc;
    double *gain;      /* in log-likelihood less penalty, from adding the arc or removing it */
    size_t *tabu_ends; /* the move from which the arc may change again */
    size_t *parent_count;
    size_t *parents;     /* `allowed` for each child */
    uint64_t *ancestors; /* a set of `words` words for each child */
    bool *traced;
    double *swept; /* a row of `count` for each parent and the child */
} network;

/* Sweeping the parents out of their rows and the child's gives every regression one arc away. */
static void score_child(network *net, size_t child) {
    const size_t count = net->count;
    const size_t held = net->parent_count[child];
    const size_t *parents = net->parents + child * net->allowed;
    double *variance = net->gain + child * count; /* of each node, given the parents */
    double *own = net->swept + held * count;
    for (size_t k = 0; k <= held; k++)
        memcpy(net->swept + k * count, net->correlation + (k < held ? parents[k] : child) * count,
               count * sizeof(double));
    for (size_t i = 0; i < count; i++)
        variance[i] = net->correlation[i * count + i];
    for (size_t k = 0; k < held; k++) {
        double *pivot_row = net->swept + k * count;
        const double pivot = fmax(pivot_row[parents[k]], singular);
        for (size_t i = 0; i < count; i++)
            variance[i] -= pivot_row[i] * pivot_row[i] / pivot;
        pivot_row[parents[k]] = -1;
        for (size_t other = 0; other <= held; other++) {
            if (other == k)
                continue;
            double *row = net->swept + other * count;
            const double factor = row[parents[k]] / pivot;
            row[parents[k]] = 0;
            for (size_t i = 0; i < count; i++)
                row[i] -= factor * pivot_row[i];
        }
        for (size_t i = 0; i < count; i++)
            pivot_row[i] /= pivot;
    }
    const double residual = fmax(own[child], singular);
    const double penalty = 0.5 * log(net->rows);
    for (size_t i = 0; i < count; i++) {
        const bool can_add = i != child && held < net->allowed && variance[i] > singular;
        const double after = can_add ? fmax(residual - own[i] * own[i] / variance[i], singular) : NAN;
        variance[i] = can_add ? 0.5 * net->rows * log(residual / after) - penalty : -INFINITY;
    }
    for (size_t k = 0; k < held; k++) {
        const double lost = own[parents[k]] * own[parents[k]] / -net->swept[k * count + parents[k]];
        net->gain[child * count + parents[k]] = penalty - 0.5 * net->rows * log1p(lost / residual);
    }
}

static bool is_ancestor(const network *net, size_t elder, size_t node) {
    return net->ancestors[node * net->words + elder / 64] >> (elder % 64) & 1;
}

static void trace_ancestors(network *net, size_t node) {
    if (net->traced[node])
        return;
    net->traced[node] = true;
    uint64_t *set = net->ancestors + node * net->words;
    memset(set, 0, net->words * sizeof *set);
    for (size_t k = 0; k < net->parent_count[node]; k++) {
        const size_t parent = net->parents[node * net->allowed + k];
        trace_ancestors(net, parent);
        for (size_t word = 0; word < net->words; word++)
            set[word] |= net->ancestors[parent * net->words + word];
        set[parent / 64] |= UINT64_C(1) << (parent % 64);
    }
}

static bool can_reverse(const network *net, size_t child, size_t parent) {
    for (size_t k = 0; k < net->parent_count[child]; k++)
        if (is_ancestor(net, parent, net->parents[child * net->allowed + k]))
            return false;
    return true;
}

static void toggle(network *net, size_t child, size_t parent, size_t move) {
    bool *arcs = net->arc + child * net->count;
    arcs[parent] = !arcs[parent];
    net->tabu_ends[child * net->count + parent] = move + 1 + TABU;
    net->parent_count[child] = 0;
    for (size_t i = 0; i < net->count; i++)
        if (arcs[i])
            net->parents[child * net->allowed + net->parent_count[child]++] = i;
    score_child(net, child);
}

/* Adds, removes or reverses the arc that gains most, even at a loss. Returns the gain. */
static double make_move(network *net, size_t move) {
    const size_t count = net->count;
    memset(net->traced, 0, count * sizeof *net->traced);
    for (size_t node = 0; node < count; node++)
        trace_ancestors(net, node);
    double best = -INFINITY;
    size_t chosen[2] = {0};
    bool reversed = false;
    for (size_t child = 0; child < count; child++) {
        for (size_t parent = 0; parent < count; parent++) {
            const size_t at = child * count + parent;
            if ((!net->arc[at] && net->gain[at] <= best) || net->tabu_ends[at] > move)
                continue;
            if (net->gain[at] > best && (net->arc[at] || !is_ancestor(net, child, parent))) {
                best = net->gain[at];
                chosen[0] = child;
                chosen[1] = parent;
                reversed = false;
            }
            const double turned =
                net->arc[at] ? net->gain[at] + net->gain[parent * count + child] : -INFINITY;
            if (turned > best && can_reverse(net, child, parent)) {
                best = turned;
                chosen[0] = child;
                chosen[1] = parent;
                reversed = true;
            }
        }
    }
    if (isfinite(best))
        toggle(net, chosen[0], chosen[1], move);
    if (reversed)
        toggle(net, chosen[1], chosen[0], move);
    return best;
}

static tw_status search(network *net, const tw_runner *runner, size_t *most, tw_error *error) {
    for (size_t child = 0; child < net->count; child++)
        score_child(net, child);
    double behind = 0; /* the best score so far */
    *most = 0;
    for (size_t move = 0, idle = 0; idle < PATIENCE && isfinite(behind); move++, idle++) {
        TW_TRY(tw_runner_check(runner, error));
        behind -= make_move(net, move);
        if (behind > -1e-6)
            continue;
        behind = 0;
        idle = 0;
        *most = 0;
        for (size_t child = 0; child < net->count; child++)
            *most = net->parent_count[child] > *most ? net->parent_count[child] : *most;
    }
    return TW_OK;
}

tw_status tw_network_most_parents(const double *correlation, size_t count, size_t rows, size_t allowed,
                                  const tw_runner *runner, size_t *most, tw_error *error) {
    tw_arena arena = {0};
    network net = {.correlation = correlation,
                   .count = count,
                   .allowed = allowed,
                   .words = count / 64 + 1,
                   .rows = (double)rows};
    net.arc = TW_NEW(&arena, bool, count *count);
    net.gain = TW_NEW(&arena, double, count *count);
    net.tabu_ends = TW_NEW(&arena, size_t, count * count);
    net.parent_count = TW_NEW(&arena, size_t, count);
    net.parents = TW_NEW(&arena, size_t, count * allowed);
    net.ancestors = TW_NEW(&arena, uint64_t, count * net.words);
    net.traced = TW_NEW(&arena, bool, count);
    net.swept = TW_NEW(&arena, double, count *(allowed + 1));
    const tw_status status = arena.failed ? TW_OUT_OF_MEMORY(error) : search(&net, runner, most, error);
    tw_arena_free(&arena);
    return status;
}
