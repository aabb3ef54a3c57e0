/* Maximum likelihood for a forest of pair copulas whose leaves are the sites, and whose other nodes are
 * latent factors. */
#ifndef TW_DEPENDENCE_HUBS_FIT_H
#define TW_DEPENDENCE_HUBS_FIT_H

#include "core/copula/sample.h"
#include "core/dependence/hubs.h"

typedef struct {
    tw_tree_node *nodes; /* the sample's series, and then the factors, each after its parent */
    size_t count;
    const bool *to_fit; /* for each node, whether its link is estimated; the others are kept */
    tw_pair link;       /* the family and rotation of those: one parameter, and positive dependence */

    /* Filled by the fit: */
    bool *at_bound; /* for each node, whether its link is the weakest or the strongest that is tried */
    size_t parameters;
    double loglik;
    bool converged;
} tw_latent_tree;

/* Sets each estimated link, and its `rows`: those with a value on both sides of it. With fewer than
 * TW_LEAST_ROWS it is independence. A root with just two links, both estimated, gives them one parameter,
 * since the data show only what they do together. */
tw_status tw_fit_latent_tree(tw_latent_tree *tree, const tw_copula_sample *sample, const tw_runner *runner,
                             tw_arena *arena, tw_error *error);

#endif
