/* Dependence turns a block of independent uniforms into a uniform for each site.
 *
 * It draws no random numbers of its own. That keeps a result a function of the seed and the sample's number,
 * and lets importance sampling steer any type by shifting the inputs. A type puts this struct first in its
 * own. */
#ifndef TW_DEPENDENCE_DEPENDENCE_H
#define TW_DEPENDENCE_DEPENDENCE_H

#include "core/base/arena.h"
#include "core/numeric/simd.h"

typedef struct tw_dependence tw_dependence;

struct tw_dependence {
    size_t sites;
    size_t inputs;
    size_t scratch_blocks;
    bool distorts;     /* the sites' uniforms are only roughly uniform */
    bool first_scales; /* input 0 spreads all the sites out, at either of its ends */
    /* Each array holds TW_BLOCK folded values for one input or site, then for the next. */
    void (*transform)(const tw_dependence *self, const double *inputs, double *scratch, double *uniforms);
    /* The same in single precision; NULL if none of it would be. */
    void (*transform_single)(const tw_dependence *self, const double *inputs, double *scratch,
                             double *uniforms);
    /* May be NULL. For several claims at one site in one event: turns `count` independent uniforms, padded to
     * whole vectors, into those of claims in the given events, in place. It reads the first `claim_inputs`.
     */
    size_t claim_inputs;
    void (*claims)(const tw_dependence *self, size_t site, const double *inputs, size_t count,
                   const uint16_t *events, double *uniforms);
    /* May be NULL. The same dependence, arranged so that the site's uniform is one of the inputs. */
    tw_status (*rooted)(const tw_dependence *self, size_t site, tw_arena *arena, const tw_dependence **result,
                        size_t *input, tw_error *error);
    /* Sites in different groups are independent, and each input drives one group. NULL for a single group. */
    size_t groups;
    const size_t *site_group;
    const size_t *input_group;
};

/* In single precision if that is wanted and the dependence has it. */
static inline void tw_transform(const tw_dependence *self, bool single, const double *inputs, double *scratch,
                                double *uniforms) {
    (single && self->transform_single ? self->transform_single : self->transform)(self, inputs, scratch,
                                                                                  uniforms);
}

/* Sites with the same group number share one uniform, and groups are independent. This is independence when
 * each site has its own number, and comonotonicity when all have the same. The numbers run from 0 without
 * gaps. Unless `together`, each site has its own, and claims need no uniform of their site. */
tw_status tw_grouped_dependence(const size_t *site_group, size_t sites, bool together, tw_arena *arena,
                                const tw_dependence **dependence, tw_error *error);

#endif
