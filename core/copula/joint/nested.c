#include "core/copula/joint/nested.h"

#include <string.h>

#include "core/numeric/arrays.h"

/* Clayton's and Frank's copulas reach independence only in the limit, and this is it to the last digit. */
static const double nearly_zero = 1e-18;

static tw_nested_tree tree_of(const tw_joint *joint) {
    const tw_nesting *nesting = joint->nesting;
    tw_nested_tree tree = {
        .which = joint->family->generator->psi, .sites = joint->size, .count = nesting->count};
    for (size_t site = 0; site < joint->size; site++)
        tree.site_group[site] = tw_group_holding(nesting, tw_site_bit(site), 0);
    for (size_t group = 0; group < tree.count; group++) {
        tree.thetas[group] = nesting->thetas[group];
        tree.outer[group] = tw_outer_group(nesting, group);
    }
    tree.thetas[tree.count] = joint->family->bounds.low < 1 ? nearly_zero : 1;
    tree.log_frailty = tree.which == TW_PSI_CLAYTON ? -log(nearly_zero) : 0;
    return tree;
}

static void evaluate_rows(const tw_nested_tree *tree, const tw_matrix *u, double *scratch, double *out) {
    _Alignas(64) double rows[TW_MOST_NESTED_SITES * TW_MAX_LANES];
    for (size_t first = 0; first < u->rows; first += TW_MAX_LANES) {
        for (size_t i = 0; i < tree->sites * TW_MAX_LANES; i++) {
            const size_t row = first + i % TW_MAX_LANES;
            rows[i] = row < u->rows ? tw_column(u, i / TW_MAX_LANES)[row] : 0.5;
        }
        TW_SIMD_PICK(tw_nested_kernels)->log_density(tree, rows, scratch, out + first);
    }
}

/* In every family a power leads from one level to the next, so the coefficients are Gumbel's. */
double tw_nested_loglik(const tw_joint *joint, const tw_matrix *u, tw_arena *arena) {
    tw_nested_tree tree = tree_of(joint);
    double *scratch = TW_NEW(arena, double, (tree.count + 2) * (tree.sites + 1) * TW_MAX_LANES);
    double *logs = TW_NEW(arena, double, tw_padded(u->rows));
    for (size_t group = 0; group < tree.count; group++)
        tree.bell[group] = tw_archimedean_coefficients(&tw_gumbel_generator,
                                                       tree.thetas[group] / tree.thetas[tree.outer[group]],
                                                       tw_group_size(joint->nesting, group), arena);
    if (arena->failed)
        return NAN;
    evaluate_rows(&tree, u, scratch, logs);
    double sum = 0;
    for (size_t row = 0; row < u->rows; row++)
        sum += logs[row];
    return sum;
}

void tw_nested_cdf(const tw_joint *joint, const tw_matrix *u, double *out) {
    const tw_nested_tree tree = tree_of(joint);
    evaluate_rows(&tree, u, NULL, out);
    tw_arrays()->exp(tw_padded(u->rows), out, out);
}

/* A gamma of a shape below 1 is one of a shape greater by 1, times a power of a uniform. */
typedef struct {
    double shape;
    tw_law greater;
} small_gamma;

/* Input j is site j's race at the level of independence; those of the other levels follow. The scratch holds
 * each level's state, then each level's draws for one site, and one block more. */
typedef struct {
    tw_dependence base;
    tw_nested_tree tree;
    small_gamma (*gammas)[2]; /* for each group, of the shapes 1 - a and a */
    size_t first;             /* site */
} nested;

enum {
    STATE_BLOCKS = 4,
    DRAWN_BLOCKS = 3
};

static const double *take_exponential(const double **inputs, double *out) {
    tw_arrays()->to_exponential(TW_BLOCK, 1, *inputs, out);
    tw_arrays()->log(TW_BLOCK, out, out);
    *inputs += TW_BLOCK;
    return out;
}

static void take_gamma(const small_gamma *gamma, const double **inputs, double *spare, double *out) {
    tw_law_quantiles(&gamma->greater, TW_BLOCK, *inputs, out);
    tw_arrays()->log(TW_BLOCK, out, out);
    tw_arrays()->to_exponential(TW_BLOCK, 1, *inputs + TW_BLOCK, spare);
    tw_arrays()->add_scaled(TW_BLOCK, -1 / gamma->shape, spare, out);
    *inputs += 2 * (size_t)TW_BLOCK;
}

/* A beta is one gamma's share of the sum of two. */
static void take_draws(const nested *n, size_t group, const double **inputs, double *drawn, double *spare,
                       tw_nested_level *level) {
    double *size = drawn + TW_BLOCK;
    double *wait = size + TW_BLOCK;
    level->race = take_exponential(inputs, drawn);
    level->size = size;
    take_gamma(&n->gammas[group][0], inputs, spare, size);
    if (!tw_has_whole_frailty(n->tree.which))
        return;
    take_gamma(&n->gammas[group][1], inputs, spare, wait);
    tw_arrays()->add_scaled(TW_BLOCK, -1, size, wait);
    TW_SIMD_PICK(tw_nested_kernels)->log_share(wait, size);
    level->wait = take_exponential(inputs, wait);
}

static size_t depth_of(const tw_nested_tree *tree, size_t site) {
    size_t depth = 0;
    for (size_t group = tree->site_group[site]; group < tree->count; group = tree->outer[group])
        depth++;
    return depth;
}

static tw_nested_level level_of(const tw_nested_tree *tree, size_t group, double *scratch) {
    double *state = scratch + group * STATE_BLOCKS * TW_BLOCK;
    return (tw_nested_level){.theta = tree->thetas[group],
                             .sum = state,
                             .outer = state + TW_BLOCK,
                             .revealed = state + 2 * (size_t)TW_BLOCK,
                             .taken = state + 3 * (size_t)TW_BLOCK};
}

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    const nested *n = (const nested *)self;
    const tw_nested_tree *tree = &n->tree;
    double *drawn = scratch + (tree->count + 1) * STATE_BLOCKS * TW_BLOCK;
    double *spare = scratch + (self->scratch_blocks - 1) * TW_BLOCK;
    const double *further = inputs + self->sites * TW_BLOCK;
    for (size_t group = 0; group <= tree->count; group++) {
        const tw_nested_level level = level_of(tree, group, scratch);
        for (size_t i = 0; i < TW_BLOCK; i++) {
            level.sum[i] = level.outer[i] = TW_LOG_NOTHING;
            level.revealed[i] = group < tree->count ? TW_LOG_NOTHING : tree->log_frailty;
            level.taken[i] = 0;
        }
    }
    for (size_t turn = 0; turn < self->sites; turn++) {
        const size_t site = turn == 0 ? n->first : turn - (turn <= n->first);
        const size_t depth = depth_of(tree, site);
        tw_nested_level levels[TW_MOST_NESTED_SITES];
        levels[0] = level_of(tree, tree->count, scratch);
        levels[0].race = take_exponential(&(const double *){inputs + site * TW_BLOCK}, drawn);
        for (size_t k = depth, group = tree->site_group[site]; k > 0; k--, group = tree->outer[group]) {
            levels[k] = level_of(tree, group, scratch);
            take_draws(n, group, &further, drawn + k * DRAWN_BLOCKS * TW_BLOCK, spare, &levels[k]);
        }
        double *out = uniforms + site * TW_BLOCK;
        TW_SIMD_PICK(tw_nested_kernels)->draw(tree->which, levels, depth, out);
        TW_SIMD_PICK(tw_generator_kernels)
            ->psi(tree->which, tree->thetas[tree->site_group[site]], TW_BLOCK, out);
    }
    memcpy(uniforms + n->first * TW_BLOCK, inputs + n->first * TW_BLOCK, TW_BLOCK * sizeof *inputs);
}

static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    nested *n = TW_COPY(arena, (const nested *)self, 1);
    TW_CHECK_MEMORY(arena, error);
    n->first = *input = site;
    *result = &n->base;
    return TW_OK;
}

tw_status tw_nested_dependence(const tw_joint *joint, tw_arena *arena, const tw_dependence **dependence,
                               tw_error *error) {
    nested *n = TW_NEW(arena, nested, 1);
    small_gamma(*gammas)[2] = tw_arena_allocate(arena, joint->nesting->count, sizeof *gammas);
    TW_CHECK_MEMORY(arena, error);
    *n = (nested){.base = {.sites = joint->size,
                           .inputs = joint->size,
                           .scratch_blocks = (joint->nesting->count + 1) * (STATE_BLOCKS + DRAWN_BLOCKS) + 1,
                           .transform = transform,
                           .rooted = rooted},
                  .tree = tree_of(joint),
                  .gammas = gammas};
    const tw_nested_tree *tree = &n->tree;
    const size_t kinds = 1 + tw_has_whole_frailty(tree->which);
    for (size_t site = 0; site < joint->size; site++)
        n->base.inputs += 3 * kinds * depth_of(tree, site);
    for (size_t group = 0; group < tree->count; group++) {
        const double ratio = tree->thetas[tree->outer[group]] / tree->thetas[group];
        for (size_t k = 0; k < kinds; k++) {
            small_gamma *gamma = &gammas[group][k];
            gamma->shape = fmax(k == 0 ? 1 - ratio : ratio, nearly_zero);
            gamma->greater = (tw_law){tw_law_family_named("gamma"), .parameters = {1 + gamma->shape, 1}};
            TW_TRY(tw_law_tabulate(&gamma->greater, arena, error));
        }
    }
    *dependence = &n->base;
    return TW_OK;
}
