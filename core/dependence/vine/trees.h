/* A vine as a sequence of trees: the form in which it is fitted, and in which clusters are joined. */
#ifndef TW_DEPENDENCE_VINE_TREES_H
#define TW_DEPENDENCE_VINE_TREES_H

#include "core/dependence/vine/vine.h"

/* The nodes of tree 0 are the variables, and those of a later tree are the edges of the tree before.
 * Argument i of the pair is variable[i] given the rest of node[i]. */
typedef struct {
    size_t node[2];
    size_t variable[2];
    tw_pair_fit fit;
} tw_tree_edge;

typedef struct {
    size_t dimension;
    size_t depth;
    const size_t *variables; /* the number of each variable in the whole model */
    tw_tree_edge **trees;
} tw_vine_part;

/* The edge between two edges of the tree before that share a node, with independence on it. */
tw_tree_edge tw_tree_edge_between(const tw_tree_edge *below, size_t a, size_t b);

/* Joins parts that cover `dimension` variables between them, and `links`, which are further edges of tree 0
 * in the model's numbering, into one regular vine. Every edge that this needs beyond theirs is independent,
 * so the density is the product of the parts' and the links'. */
tw_status tw_vine_join(const tw_vine_part *parts, size_t part_count, const tw_tree_edge *links,
                       size_t link_count, size_t dimension, tw_arena *arena, tw_vine *vine, tw_error *error);

#endif
