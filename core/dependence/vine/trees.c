#include "core/dependence/vine/trees.h"

#include "core/numeric/disjoint_sets.h"

tw_tree_edge tw_tree_edge_between(const tw_tree_edge *below, size_t a, size_t b) {
    tw_tree_edge edge = {.node = {a, b}, .fit.pair = tw_pair_independence()};
    for (size_t side = 0; side < 2; side++) {
        const tw_tree_edge *own = &below[edge.node[side]];
        const tw_tree_edge *other = &below[edge.node[1 - side]];
        const bool first_is_shared = own->node[0] == other->node[0] || own->node[0] == other->node[1];
        edge.variable[side] = own->variable[first_is_shared ? 1 : 0];
    }
    return edge;
}

typedef struct {
    tw_tree_edge *edges;
    size_t count;
    size_t *sets;
} growing_tree;

static void offer(growing_tree *tree, tw_tree_edge edge) {
    if (tw_sets_join(tree->sets, edge.node[0], edge.node[1]))
        tree->edges[tree->count++] = edge;
}

/* The parts' edges come first in each tree; `offsets` says where each part's began in the tree before. */
static void add_parts(const tw_vine_part *parts, size_t part_count, size_t level, size_t *offsets,
                      growing_tree *tree) {
    for (size_t p = 0; p < part_count; p++) {
        const tw_vine_part *part = &parts[p];
        const size_t start = tree->count;
        for (size_t i = 0; level < part->depth && i + 1 + level < part->dimension; i++) {
            tw_tree_edge edge = part->trees[level][i];
            for (size_t side = 0; side < 2; side++) {
                edge.variable[side] = part->variables[edge.variable[side]];
                edge.node[side] = level == 0 ? edge.variable[side] : offsets[p] + edge.node[side];
            }
            offer(tree, edge);
        }
        offsets[p] = start;
    }
}

/* Chains the edges that meet at each node of the tree below. `last` holds 1 + the latest edge seen at a node.
 */
static void add_independence(const tw_tree_edge *below, size_t nodes, size_t *last, growing_tree *tree) {
    for (size_t i = 0; i < nodes; i++) {
        if (!below && i > 0)
            offer(tree, (tw_tree_edge){{i - 1, i}, {i - 1, i}, {.pair = tw_pair_independence()}});
        for (size_t side = 0; below && side < 2; side++) {
            size_t *seen = &last[below[i].node[side]];
            if (*seen > 0)
                offer(tree, tw_tree_edge_between(below, *seen - 1, i));
            *seen = i + 1;
        }
    }
}

/* Takes a leaf of the highest tree that is left. Its variable is at a leaf of every tree below too, so those
 * edges make a column, and what remains is again a vine. Partners are left as variables. */
static void peel_column(tw_tree_edge **trees, size_t **degrees, size_t column, tw_vine *vine) {
    const size_t top = tw_vine_height(vine, column) - 1;
    size_t index = 0;
    while (trees[top][index].node[0] == SIZE_MAX ||
           (degrees[top][trees[top][index].node[0]] > 1 && degrees[top][trees[top][index].node[1]] > 1))
        index++;
    const size_t variable = trees[top][index].variable[degrees[top][trees[top][index].node[0]] > 1 ? 1 : 0];
    vine->order[column] = variable;
    for (size_t level = top + 1; level-- > 0;) {
        tw_tree_edge *edge = &trees[level][index];
        const size_t side = edge->variable[0] == variable ? 0 : 1;
        tw_vine_edge *placed = &vine->trees[level][column];
        *placed = (tw_vine_edge){edge->variable[1 - side], edge->fit};
        if (side == 1)
            placed->fit.pair = tw_pair_swapped(&edge->fit.pair);
        degrees[level][edge->node[1 - side]]--;
        index = edge->node[side];
        edge->node[0] = SIZE_MAX;
    }
}

static tw_status peel(tw_tree_edge **trees, tw_arena *work, tw_vine *vine, tw_error *error) {
    const size_t dimension = vine->dimension;
    size_t **degrees = TW_NEW(work, size_t *, vine->depth);
    size_t *column_of = TW_NEW(work, size_t, dimension);
    TW_CHECK_MEMORY(work, error);
    for (size_t level = 0; level < vine->depth; level++) {
        degrees[level] = TW_NEW(work, size_t, dimension - level);
        TW_CHECK_MEMORY(work, error);
        for (size_t i = 0; i + 1 + level < dimension; i++) {
            degrees[level][trees[level][i].node[0]]++;
            degrees[level][trees[level][i].node[1]]++;
        }
    }
    for (size_t column = 0; column + 1 < dimension; column++) {
        peel_column(trees, degrees, column, vine);
        vine->order[column + 1] = vine->trees[0][column].partner; /* right for the last column */
    }
    for (size_t column = 0; column < dimension; column++)
        column_of[vine->order[column]] = column;
    for (size_t column = 0; column < dimension; column++)
        for (size_t level = 0; level < tw_vine_height(vine, column); level++)
            vine->trees[level][column].partner = column_of[vine->trees[level][column].partner];
    return TW_OK;
}

static tw_status join(const tw_vine_part *parts, size_t part_count, const tw_tree_edge *links,
                      size_t link_count, tw_arena *work, tw_vine *vine, tw_error *error) {
    tw_tree_edge **trees = TW_NEW(work, tw_tree_edge *, vine->depth);
    size_t *offsets = TW_NEW(work, size_t, part_count);
    for (size_t level = 0; level < vine->depth; level++) {
        const size_t nodes = vine->dimension - level;
        growing_tree tree = {TW_NEW(work, tw_tree_edge, nodes - 1), 0, TW_NEW(work, size_t, nodes)};
        size_t *last = TW_NEW(work, size_t, nodes + 1);
        TW_CHECK_MEMORY(work, error);
        tw_sets_reset(tree.sets, nodes);
        add_parts(parts, part_count, level, offsets, &tree);
        for (size_t i = 0; level == 0 && i < link_count; i++)
            offer(&tree, links[i]);
        add_independence(level > 0 ? trees[level - 1] : NULL, nodes, last, &tree);
        trees[level] = tree.edges;
    }
    return peel(trees, work, vine, error);
}

tw_status tw_vine_join(const tw_vine_part *parts, size_t part_count, const tw_tree_edge *links,
                       size_t link_count, size_t dimension, tw_arena *arena, tw_vine *vine, tw_error *error) {
    size_t depth = dimension > 1 ? 1 : 0;
    for (size_t p = 0; p < part_count; p++)
        depth = parts[p].depth > depth ? parts[p].depth : depth;
    TW_TRY(tw_vine_new(dimension, depth, arena, vine, error));
    tw_arena work = {0};
    const tw_status status = join(parts, part_count, links, link_count, &work, vine, error);
    tw_arena_free(&work);
    return status;
}
