#include "core/dependence/hubs.h"

#include <string.h>

#include "core/numeric/disjoint_sets.h"

typedef struct {
    tw_dependence base;
    const tw_tree_node *nodes;
    size_t *order; /* each parent before its children */
} tree_dependence;

static void draw(const tw_dependence *self, bool single, const double *inputs, double *scratch,
                 double *uniforms) {
    const tree_dependence *tree = (const tree_dependence *)self;
    for (size_t i = 0; i < self->inputs; i++) {
        const size_t ends[] = {tree->order[i], tree->nodes[tree->order[i]].parent};
        double *blocks[2] = {0};
        for (size_t k = 0; k < 2 && ends[k] != SIZE_MAX; k++)
            blocks[k] = ends[k] < self->sites ? uniforms + ends[k] * TW_BLOCK
                                              : scratch + (ends[k] - self->sites) * TW_BLOCK;
        if (blocks[1])
            tw_pair_draw(&tree->nodes[ends[0]].fit.pair, single, blocks[1], inputs + ends[0] * TW_BLOCK,
                         blocks[0], NULL);
        else if (blocks[0])
            memcpy(blocks[0], inputs + ends[0] * TW_BLOCK, TW_BLOCK * sizeof *inputs);
    }
}

static void transform(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms) {
    draw(self, false, inputs, scratch, uniforms);
}

static void transform_single(const tw_dependence *self, const double *inputs, double *scratch,
                             double *uniforms) {
    draw(self, true, inputs, scratch, uniforms);
}

/* Turns round the links from the site up to its root. */
static tw_status rooted(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error) {
    const tw_tree_node *old = ((const tree_dependence *)self)->nodes;
    tw_tree_node *nodes = TW_COPY(arena, old, self->inputs);
    TW_CHECK_MEMORY(arena, error);
    nodes[site].parent = SIZE_MAX;
    for (size_t node = site; old[node].parent != SIZE_MAX; node = old[node].parent)
        nodes[old[node].parent] = (tw_tree_node){node, {.pair = tw_pair_swapped(&old[node].fit.pair)}};
    *input = site;
    return tw_tree_dependence(nodes, self->inputs, self->sites, arena, result, error);
}

tw_status tw_tree_dependence(const tw_tree_node *nodes, size_t node_count, size_t sites, tw_arena *arena,
                             const tw_dependence **dependence, tw_error *error) {
    tree_dependence *tree = TW_NEW(arena, tree_dependence, 1);
    size_t *order = TW_NEW(arena, size_t, node_count);
    size_t *groups = TW_NEW(arena, size_t, node_count);
    size_t *sets = TW_NEW(arena, size_t, node_count);
    bool *placed = TW_NEW(arena, bool, node_count);
    TW_CHECK_MEMORY(arena, error);
    tw_sets_reset(sets, node_count);
    for (size_t count = 0; count < node_count;) {
        for (size_t node = 0; node < node_count; node++) {
            const size_t parent = nodes[node].parent;
            if (placed[node] || (parent != SIZE_MAX && !placed[parent]))
                continue;
            placed[node] = true;
            order[count++] = node;
            if (parent != SIZE_MAX && !tw_pair_is_independent(&nodes[node].fit.pair))
                tw_sets_join(sets, node, parent);
        }
    }
    *tree = (tree_dependence){{.sites = sites,
                               .inputs = node_count,
                               .scratch_blocks = node_count - sites,
                               .transform = transform,
                               .rooted = rooted,
                               .groups = tw_sets_label(sets, node_count, groups),
                               .site_group = groups,
                               .input_group = groups},
                              nodes,
                              order};
    for (size_t node = 0; node < node_count; node++)
        if (nodes[node].parent != SIZE_MAX && tw_pair_has_single(&nodes[node].fit.pair))
            tree->base.transform_single = transform_single;
    *dependence = &tree->base;
    return TW_OK;
}
