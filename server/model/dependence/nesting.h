/* The groups of a nested Archimedean copula, in requests, replies and saved models. */
#ifndef TW_MODEL_DEPENDENCE_NESTING_H
#define TW_MODEL_DEPENDENCE_NESTING_H

#include "core/copula/joint/joint.h"
#include "server/records/places.h"

/* The groups that a request's `nesting` wants fitted: none, if they are to be found. `places` is NULL where
 * there is no model. */
tw_status tw_nesting_to_fit(const cJSON *request, const char *const *names, size_t sites,
                            const tw_places *places, tw_nesting *nesting, tw_error *error);

/* Completes a copula from a part that has `parameters` or `tau`, as each group of its `nesting` has. */
tw_status tw_take_given_nesting(const cJSON *part, const char *const *names, tw_arena *arena, tw_joint *joint,
                                tw_error *error);

/* For a family that cannot be nested. */
tw_status tw_refuse_nesting(tw_error *error);

/* Adds `nesting`, if the copula has one: each group but that of all sites. It has `tau` if it is `described`.
 */
void tw_put_nesting(cJSON *object, const tw_joint *joint, const char *const *names, bool described);

/* Warns of the groups that a fit could not make as weak or as strong as their data. */
void tw_warn_of_nesting(const tw_joint *joint, const char *const *names, tw_warnings *warnings);

#endif
