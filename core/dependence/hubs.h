/* Dependence along a forest of pair copulas: given its parent, a node is independent of all but its
 * descendants. The first nodes are the sites, and any others are latent factors. This is a hub with its
 * spokes, and the nested form too (Altenhuber 2011, section 5.5). */
#ifndef TW_DEPENDENCE_HUBS_H
#define TW_DEPENDENCE_HUBS_H

#include "core/copula/select.h"
#include "core/dependence/dependence.h"

typedef struct {
    size_t parent;   /* SIZE_MAX for a root */
    tw_pair_fit fit; /* with the parent as the first argument */
} tw_tree_node;

/* The nodes must outlive the dependence. */
tw_status tw_tree_dependence(const tw_tree_node *nodes, size_t node_count, size_t sites, tw_arena *arena,
                             const tw_dependence **dependence, tw_error *error);

#endif
