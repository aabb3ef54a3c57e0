/* A dependence that is fitted to the model's record must allow for the events that cost nothing. */
#ifndef TW_MODEL_DEPENDENCE_UNSEEN_H
#define TW_MODEL_DEPENDENCE_UNSEEN_H

#include "core/copula/sample.h"
#include "server/model/part.h"

/* Whether the part's observations are events of which the record lacks those with no loss. */
bool tw_lacks_quiet_events(const tw_build *build);

/* Whether a model's dependence is estimated, and not given or a repetition of its rows. */
bool tw_estimates_dependence(const cJSON *part);

/* Warns where events are lacking that cannot be allowed for. */
void tw_doubt_quiet_events(const tw_build *build);

/* The part's observations, with any such events added; NULL if it has none. Call it only to fit them, and
 * once: the model then simulates those events too. */
tw_status tw_observations_to_fit(const tw_build *build, const tw_series **observations, tw_error *error);

/* The same, ranked. */
tw_status tw_sample_to_fit(const tw_build *build, tw_copula_sample *sample, tw_error *error);

#endif
