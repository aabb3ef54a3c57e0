/* A dependence, given that one site has a rare event. Exact: the site is drawn first, and the rest given it.
 */
#ifndef TW_DEPENDENCE_GIVEN_H
#define TW_DEPENDENCE_GIVEN_H

#include "core/dependence/dependence.h"

typedef struct {
    size_t site;
    double chance; /* of a worse event */
    bool at_least; /* otherwise exactly that event */
    bool low;      /* it is low uniforms that are bad */
} tw_condition;

/* Refuses a dependence that cannot be rooted. */
tw_status tw_given_dependence(const tw_dependence *dependence, tw_condition condition, tw_arena *arena,
                              const tw_dependence **result, tw_error *error);

#endif
