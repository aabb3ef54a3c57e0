/* Any pair copula as the dependence of two sites, which are its first and second argument. */
#ifndef TW_COPULA_JOINT_TWO_H
#define TW_COPULA_JOINT_TWO_H

#include "core/copula/joint/types.h"

tw_status tw_pair_dependence(const tw_pair *pair, tw_arena *arena, const tw_dependence **dependence,
                             tw_error *error);

#endif
