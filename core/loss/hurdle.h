/* How many claims each site has on a storm day (Merk 2018, section 4): none, or with chance `hit`, one and a
 * Poisson or negative binomial number more. One factor ties the sites' counts together, by the same link for
 * all. */
#ifndef TW_LOSS_HURDLE_H
#define TW_LOSS_HURDLE_H

#include "core/dependence/factor/factor.h"
#include "core/loss/frequency.h"
#include "core/stats/least_squares.h"

typedef struct {
    double hit;
    double rate;            /* of the claims after the first */
    tw_count_table further; /* from tw_hurdle_prepare, as is the next */
    double threshold;       /* the normal score above which there is a claim */
} tw_hurdle_site;

typedef struct tw_hurdle {
    size_t site_count;
    tw_hurdle_site *sites;
    double loading; /* the link's parameter */
    double size;    /* of the further claims, as in tw_frequency */
    tw_link link;
} tw_hurdle;

tw_status tw_hurdle_prepare(tw_hurdle *hurdle, tw_arena *arena, tw_error *error);

/* For a block of days, from the factor's normal scores and the site's own folded uniforms, which it
 * overwrites. Lists the days with claims and their numbers, and returns how many such days there are. */
size_t tw_hurdle_counts(const tw_hurdle *hurdle, size_t site, const double *factor, double *own,
                        uint16_t *days, uint32_t *counts);

/* Of n independent uniforms the largest is the n-th root of a uniform, and the others are uniform below it.
 * This gives the largest, folded, for each of `count` days from the site's uniform on that day. `uniforms`
 * and `largest` go by day of the block. */
void tw_largest_claims(const double *uniforms, size_t count, const uint16_t *days, const uint32_t *counts,
                       double *largest);

/* For those days in turn, padded to whole vectors: the largest claim if `first`, and otherwise one below it,
 * in place of an independent uniform. */
void tw_claims_below(const double *largest, size_t count, const uint16_t *days, bool first, double *own);

/* The sites that have claims on each storm day, day by day. */
typedef struct {
    size_t days, count;
    struct tw_site_count {
        size_t day, site;
        double claims;
    } * cells;
} tw_day_counts;

/* Sets each `hit` to the site's share of the storm days, and each rate to the site's own mean; or, with a
 * design over the sites, to that of a Poisson regression. */
tw_status tw_fit_hurdle_rates(tw_hurdle *hurdle, const tw_day_counts *counts, const tw_basis_of_design *basis,
                              tw_arena *arena, tw_error *error);

#define TW_LEAST_SEEN 0.2

typedef struct {
    double
        seen; /* the share of events with a claim. It has multiplied each `hit`, and must divide their rate */
    double loglik;
    double record_sd, model_sd; /* of the number of claims on a day that has any */
    bool matched;               /* the loading was raised until the two agreed */
} tw_hurdle_fit;

/* Then fits the size; and the loading, unless it is a number already. That is by maximum likelihood, unless
 * the claims of a day would then vary less than the record's, by over a standard error. */
tw_status tw_fit_hurdle_counts(tw_hurdle *hurdle, const tw_day_counts *counts, tw_arena *arena,
                               tw_hurdle_fit *result, tw_error *error);

#endif
