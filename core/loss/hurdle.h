/* How many claims each site has on a storm day (Merk 2018, section 4): none, or with chance `hit`, one and a
 * Poisson number more. One Gaussian factor ties the sites' counts together. */
#ifndef TW_LOSS_HURDLE_H
#define TW_LOSS_HURDLE_H

#include "core/loss/frequency.h"

typedef struct {
    double hit;
    double rate;            /* of the claims after the first */
    tw_count_table further; /* from tw_hurdle_prepare, as is the next */
    double threshold;       /* the normal score above which there is a claim */
} tw_hurdle_site;

typedef struct tw_hurdle {
    size_t site_count;
    tw_hurdle_site *sites;
    double loading; /* two sites' normal scores have its square as their correlation */
} tw_hurdle;

tw_status tw_hurdle_prepare(tw_hurdle *hurdle, tw_arena *arena, tw_error *error);

/* For a block of days, from the factor's normal scores and the site's own folded uniforms, which it
 * overwrites. Lists the days with claims and their numbers, and returns how many such days there are. */
size_t tw_hurdle_counts(const tw_hurdle *hurdle, size_t site, const double *factor, double *own,
                        uint16_t *days, uint32_t *counts);

#endif
