/* Factor copulas (Krupskii and Joe 2013; Merk 2018, section 3.3): given one or two latent factors, which are
 * drawn anew for each event, sites and claims are independent. Each is tied to each factor by a pair copula,
 * its link. */
#ifndef TW_DEPENDENCE_FACTOR_FACTOR_H
#define TW_DEPENDENCE_FACTOR_FACTOR_H

#include "core/copula/pair.h"
#include "core/dependence/dependence.h"
#include "core/numeric/optimise.h"

#define TW_MOST_FACTORS 2

typedef enum {
    TW_GAUSSIAN_LINK,
    TW_GUMBEL_LINK,
    TW_FRANK_LINK
} tw_link;

/* A predictor p may be any number. The Gaussian's correlation is tanh p, Gumbel's theta is 1 + exp p, and
 * Frank's 5 p. */
tw_pair tw_link_pair(tw_link link, double predictor);

/* With that as its parameter. */
tw_pair tw_pair_of_loading(tw_link link, double loading);

/* The positive loadings that are fitted to counts: up to a tau near 0.8. */
tw_interval tw_count_loadings(tw_link link);

/* `predictors` holds those of factor 1 for all sites, and then those of factor 2. */
tw_status tw_factor_dependence(tw_link link, size_t factors, size_t sites, const double *predictors,
                               tw_arena *arena, const tw_dependence **dependence, tw_error *error);

#endif
