/* Each uniform is grouped into cells of equal width in its normal score, and a factor stands at the middle of
 * its cell. A link is then a table of chances, and a row's likelihood a sum over the factors' cells, which
 * one pass from the leaves to the roots gives. A pass back gives each factor's cell given the row, and with
 * that the gradient is the mean score of each link (Fisher's identity).
 *
 * Unlike a quadrature of the densities, the tables stay a probability model however strong a link is. An atom
 * is one wide cell, which is to treat it as censored. */
#include "core/dependence/hubs_fit.h"

#include <string.h>

#include "core/numeric/arrays.h"
#include "core/numeric/folded.h"
#include "core/numeric/linear.h"
#include "core/stats/laws/law.h"

enum {
    CELLS = 80,
    MOST_CELLS = CELLS + 24, /* of a site: up to ten atoms bring two edges each */
    SHARES = 16,             /* of the rows; fixed, so that no sum depends on the number of threads */
    MISSING = UINT8_MAX
};

static const double cell_width = 0.1;
static const tw_interval tau_range = {0.001, 0.97};

typedef struct {
    size_t cells;
    double edges[MOST_CELLS + 1]; /* folded */
    uint8_t *cell_of;             /* for a site, by row */
    size_t parameter;             /* SIZE_MAX if the link is not estimated */
    /* By its own cell, and then its parent's. For a site, the log of the chance over the cell's width; for a
     * factor, the chance. The slopes are their derivatives. */
    double *table, *slopes;
} grid_node;

/* A factor in one row, by cell. */
typedef struct {
    double below[CELLS];     /* the likelihood of its descendants, up to a constant */
    double message[CELLS];   /* the same by its parent's cell */
    double change[CELLS];    /* the derivative of that */
    double posterior[CELLS]; /* given the whole row */
} belief;

typedef struct {
    tw_latent_tree *tree;
    size_t sites, rows;
    grid_node *grid;
    double middles[CELLS], chances[CELLS];
    double *repeats; /* by row: how many it stands for, which is 0 if an earlier one stands for it */
    const double *point;
    belief *beliefs; /* by worker and factor */
    double *sums;    /* by share: the log-likelihood, and its gradient */
    const tw_runner *runner;
    size_t evaluations;
} search;

static double grid_edge(size_t k) {
    if (k == 0 || k == CELLS)
        return k == 0 ? TW_TINY : -TW_TINY;
    return tw_normal_cdf(cell_width * ((double)k - 0.5 * CELLS));
}

static bool lies_below(double a, double b) {
    return tw_folded_key(a) < tw_folded_key(b);
}

/* Adds an edge, unless it would leave a cell of next to no width. */
static void add_edge(grid_node *node, double edge) {
    const double last = node->edges[node->cells];
    if (lies_below(last, edge) && tw_folded_gap(last, edge) > 1e-9)
        node->edges[++node->cells] = edge;
}

static void divide_site(grid_node *node, const tw_margin *margin, const tw_ranks *ranks) {
    size_t next = 1;
    memset(node->cell_of, MISSING, margin->rows);
    for (size_t i = 0; i < ranks->present; i++) {
        const size_t row = ranks->order[i];
        const double high = margin->high[row];
        const double low = margin->low ? margin->low[row] : high;
        for (; next < CELLS && lies_below(grid_edge(next), high); next++)
            if (lies_below(grid_edge(next), low))
                add_edge(node, grid_edge(next));
        if (low != high) {
            add_edge(node, low);
            add_edge(node, high);
        }
        node->cell_of[row] = (uint8_t)(node->cells - (low != high));
    }
    for (; next <= CELLS; next++)
        add_edge(node, grid_edge(next));
}

/* The search runs over -log(1 - tau), roughly, in which weak and strong links curve alike. */
static tw_pair link_at(const tw_latent_tree *tree, double place) {
    tw_pair pair = tree->link;
    pair.family->guess(-expm1(-place), pair.parameters);
    return pair;
}

static void tabulate(const search *s, size_t index, const tw_pair *pair, double *table) {
    const grid_node *node = &s->grid[index];
    double lower[CELLS];
    double upper[CELLS];
    for (size_t a = 0; a < CELLS; a++)
        upper[a] = TW_TINY;
    for (size_t cell = 0; cell < node->cells; cell++) {
        memcpy(lower, upper, sizeof lower);
        for (size_t a = 0; a < CELLS; a++)
            upper[a] = node->edges[cell + 1];
        if (cell + 1 < node->cells)
            tw_pair_h(pair, CELLS, s->middles, upper, upper);
        const double width = index < s->sites ? tw_folded_gap(node->edges[cell], node->edges[cell + 1]) : 1;
        for (size_t a = 0; a < CELLS; a++) {
            const double chance = lower[a] < 0 && upper[a] > 0 ? 0 : tw_folded_gap(lower[a], upper[a]);
            table[cell * CELLS + a] = (chance > 0 ? chance + 1e-25 : 1e-25) / width;
        }
    }
    if (index < s->sites)
        tw_arrays()->log(node->cells * CELLS, table, table);
}

static tw_status move_link(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    const search *s = context;
    const grid_node *node = &s->grid[index];
    if (node->parameter == SIZE_MAX)
        return TW_OK;
    const double step = 1e-4;
    const double place = s->point[node->parameter];
    const tw_pair pairs[] = {link_at(s->tree, place + step), link_at(s->tree, place - step),
                             link_at(s->tree, place)};
    tabulate(s, index, &pairs[0], node->slopes);
    tabulate(s, index, &pairs[1], node->table);
    for (size_t i = 0; i < node->cells * CELLS; i++)
        node->slopes[i] = (node->slopes[i] - node->table[i]) / (2 * step);
    tabulate(s, index, &pairs[2], node->table);
    return TW_OK;
}

/* Turns logs into numbers of which the largest is 1, and returns the log of what that took out. */
static double leave_logs(double values[CELLS]) {
    double largest = values[0];
    for (size_t a = 1; a < CELLS; a++)
        largest = values[a] > largest ? values[a] : largest;
    tw_arrays()->pay(CELLS, (double[]){largest, 1, -200, 0, 1}, values);
    tw_arrays()->exp(CELLS, values, values);
    return largest;
}

/* Returns the row's log-likelihood. */
static double pass_up(const search *s, size_t row, belief *beliefs) {
    const tw_array_kernels *arrays = tw_arrays();
    const tw_tree_node *nodes = s->tree->nodes;
    memset(beliefs, 0, (s->tree->count - s->sites) * sizeof *beliefs);
    for (size_t site = 0; site < s->sites; site++)
        if (nodes[site].parent != SIZE_MAX && s->grid[site].cell_of[row] != MISSING)
            arrays->add_scaled(CELLS, 1, s->grid[site].table + (size_t)s->grid[site].cell_of[row] * CELLS,
                               beliefs[nodes[site].parent - s->sites].below);
    double loglik = 0;
    for (size_t i = s->tree->count; i-- > s->sites;) {
        belief *own = &beliefs[i - s->sites];
        loglik += leave_logs(own->below);
        if (nodes[i].parent == SIZE_MAX) {
            const double total = tw_dot(CELLS, s->chances, own->below);
            for (size_t a = 0; a < CELLS; a++)
                own->posterior[a] = s->chances[a] * own->below[a] / total;
            loglik += log(total);
            continue;
        }
        for (size_t cell = 0; cell < CELLS; cell++) {
            if (own->below[cell] < 1e-40) /* nothing beside the least chance in a table */
                continue;
            arrays->add_scaled(CELLS, own->below[cell], s->grid[i].table + cell * CELLS, own->message);
            arrays->add_scaled(CELLS, own->below[cell], s->grid[i].slopes + cell * CELLS, own->change);
        }
        double logs[CELLS];
        arrays->log(CELLS, own->message, logs);
        arrays->add_scaled(CELLS, 1, logs, beliefs[nodes[i].parent - s->sites].below);
    }
    return loglik;
}

static void pass_down(const search *s, size_t row, belief *beliefs, double *gradient) {
    const tw_tree_node *nodes = s->tree->nodes;
    for (size_t i = s->sites; i < s->tree->count; i++) {
        belief *own = &beliefs[i - s->sites];
        if (nodes[i].parent == SIZE_MAX)
            continue;
        double outside[CELLS];
        for (size_t a = 0; a < CELLS; a++)
            outside[a] = beliefs[nodes[i].parent - s->sites].posterior[a] / own->message[a];
        for (size_t cell = 0; cell < CELLS; cell++)
            if (own->below[cell] >= 1e-40)
                own->posterior[cell] =
                    own->below[cell] * tw_dot(CELLS, outside, s->grid[i].table + cell * CELLS);
        if (s->grid[i].parameter != SIZE_MAX)
            gradient[s->grid[i].parameter] += s->repeats[row] * tw_dot(CELLS, outside, own->change);
    }
    for (size_t site = 0; site < s->sites; site++) {
        const grid_node *node = &s->grid[site];
        if (node->parameter != SIZE_MAX && node->cell_of[row] != MISSING)
            gradient[node->parameter] +=
                s->repeats[row] * tw_dot(CELLS, beliefs[nodes[site].parent - s->sites].posterior,
                                         node->slopes + (size_t)node->cell_of[row] * CELLS);
    }
}

static tw_status sum_share(void *context, size_t share, size_t worker, tw_error *error) {
    (void)error;
    const search *s = context;
    belief *beliefs = s->beliefs + worker * (s->tree->count - s->sites);
    double *sums = s->sums + share * (1 + s->tree->parameters);
    memset(sums, 0, (1 + s->tree->parameters) * sizeof *sums);
    for (size_t row = share; row < s->rows; row += SHARES) {
        if (s->repeats[row] == 0)
            continue;
        sums[0] += s->repeats[row] * pass_up(s, row, beliefs);
        pass_down(s, row, beliefs, sums + 1);
    }
    return TW_OK;
}

/* The negative log-likelihood of a row, on average; NaN once the work is cancelled. */
static double misfit(const double *point, double *gradient, void *context) {
    search *s = context;
    const size_t parameters = s->tree->parameters;
    const double done = 1 - exp(-(double)s->evaluations++ / 40);
    const tw_runner runner = tw_runner_part(s->runner, done, done);
    tw_error ignored;
    s->point = point;
    if (tw_parallel(&runner, s->tree->count, move_link, s, &ignored) != TW_OK ||
        tw_parallel(&runner, SHARES, sum_share, s, &ignored) != TW_OK)
        return NAN;
    for (size_t i = 1 + parameters; i < SHARES * (1 + parameters); i++)
        s->sums[i % (1 + parameters)] += s->sums[i];
    for (size_t k = 0; gradient && k < parameters; k++)
        gradient[k] = -s->sums[1 + k] / (double)s->rows;
    return -s->sums[0] / (double)s->rows;
}

static tw_status lay_grid(search *s, const tw_copula_sample *sample, tw_arena *arena, tw_error *error) {
    for (size_t a = 0; a < CELLS; a++) {
        s->middles[a] = tw_normal_cdf(cell_width * ((double)a + 0.5 - 0.5 * CELLS));
        s->chances[a] = tw_folded_gap(grid_edge(a), grid_edge(a + 1));
    }
    for (size_t i = 0; i < s->tree->count; i++) {
        grid_node *node = &s->grid[i];
        *node = (grid_node){.edges = {TW_TINY},
                            .cell_of = TW_NEW(arena, uint8_t, i < s->sites ? s->rows : 0),
                            .parameter = SIZE_MAX};
        TW_CHECK_MEMORY(arena, error);
        if (i < s->sites)
            divide_site(node, &sample->margins[i], &sample->ranks[i]);
        for (size_t k = 1; i >= s->sites && k <= CELLS; k++)
            add_edge(node, grid_edge(k));
        node->table = TW_NEW(arena, double, node->cells *CELLS);
        node->slopes = TW_NEW(arena, double, node->cells *CELLS);
    }
    TW_CHECK_MEMORY(arena, error);
    for (size_t row = 0, first = 0; row < s->rows; row++) { /* they are sorted, so equal ones are adjacent */
        for (size_t site = 0; site < s->sites && first < row; site++)
            first = s->grid[site].cell_of[row] == s->grid[site].cell_of[first] ? first : row;
        s->repeats[first]++;
    }
    return TW_OK;
}

/* `seen` and `root` are scratch, for each node. */
static void count_rows(const search *s, size_t *seen, size_t *root) {
    tw_tree_node *nodes = s->tree->nodes;
    const size_t count = s->tree->count;
    for (size_t i = 0; i < count; i++)
        for (root[i] = i; nodes[root[i]].parent != SIZE_MAX;)
            root[i] = nodes[root[i]].parent;
    for (size_t row = 0; row < s->rows; row++) {
        memset(seen, 0, count * sizeof *seen);
        for (size_t site = 0; site < s->sites; site++)
            for (size_t i = site; s->grid[site].cell_of[row] != MISSING && i != SIZE_MAX; i = nodes[i].parent)
                seen[i]++;
        for (size_t i = 0; i < count; i++)
            nodes[i].fit.rows += s->tree->to_fit[i] && seen[i] > 0 && seen[i] < seen[root[i]];
    }
}

static tw_status number_parameters(search *s, tw_arena *arena, tw_error *error) {
    tw_latent_tree *tree = s->tree;
    size_t *scratch = TW_NEW(arena, size_t, 2 * tree->count);
    size_t *children = TW_NEW(arena, size_t, tree->count);
    size_t *shared = TW_NEW(arena, size_t, tree->count); /* 1 + the parameter of a root's first link */
    TW_CHECK_MEMORY(arena, error);
    count_rows(s, scratch, scratch + tree->count);
    for (size_t i = 0; i < tree->count; i++)
        if (tree->nodes[i].parent != SIZE_MAX)
            children[tree->nodes[i].parent]++;
    for (size_t i = 0; i < tree->count; i++) {
        const size_t parent = tree->nodes[i].parent;
        tree->nodes[i].fit.data_tau = NAN; /* a factor is not observed */
        if (tree->nodes[i].fit.rows < TW_LEAST_ROWS) {
            tabulate(s, i, &tree->nodes[i].fit.pair, s->grid[i].table);
            continue;
        }
        s->grid[i].parameter = shared[parent] > 0 ? shared[parent] - 1 : tree->parameters++;
        if (children[parent] == 2 && tree->nodes[parent].parent == SIZE_MAX)
            shared[parent] = 1 + s->grid[i].parameter;
    }
    return TW_OK;
}

tw_status tw_fit_latent_tree(tw_latent_tree *tree, const tw_copula_sample *sample, const tw_runner *runner,
                             tw_arena *arena, tw_error *error) {
    search s = {.tree = tree,
                .sites = sample->count,
                .rows = sample->rows,
                .grid = TW_NEW(arena, grid_node, tree->count),
                .repeats = TW_NEW(arena, double, sample->rows),
                .beliefs = TW_NEW(arena, belief, runner->workers * (tree->count - sample->count)),
                .sums = TW_NEW(arena, double, SHARES *(1 + tree->count)),
                .runner = runner};
    double *point = TW_NEW(arena, double, tree->count);
    tw_interval *bounds = TW_NEW(arena, tw_interval, tree->count);
    tree->at_bound = TW_NEW(arena, bool, tree->count);
    tree->parameters = 0;
    tree->converged = true;
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(lay_grid(&s, sample, arena, error));
    TW_TRY(number_parameters(&s, arena, error));
    const tw_interval range = {-log1p(-tau_range.low), -log1p(-tau_range.high)};
    for (size_t k = 0; k < tree->parameters; k++) {
        point[k] = M_LN2;
        bounds[k] = range;
    }
    if (tree->parameters > 0)
        TW_TRY(
            tw_minimise_smooth(misfit, &s, tree->parameters, bounds, runner, point, &tree->converged, error));
    tree->loglik = -(double)s.rows * misfit(point, NULL, &s);
    for (size_t i = 0; i < tree->count; i++) {
        if (s.grid[i].parameter == SIZE_MAX)
            continue;
        const double place = point[s.grid[i].parameter];
        tree->nodes[i].fit.pair = link_at(tree, place);
        tree->at_bound[i] = place < range.low + 1e-6 || place > range.high - 1e-6;
    }
    return tw_runner_check(runner, error);
}
