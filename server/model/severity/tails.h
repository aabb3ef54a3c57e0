/* Spliced tails in requests and replies. */
#ifndef TW_MODEL_SEVERITY_TAILS_H
#define TW_MODEL_SEVERITY_TAILS_H

#include "core/stats/laws/spliced.h"
#include "server/model/part.h"

/* From `tail_level` and `tail_estimator`, and the model's variant. `usual` is for what they leave out. */
tw_tail_choice tw_tail_choice_of(const tw_build *build, tw_tail_choice usual);

/* Refuses those fields, for a part that has no such tail. */
tw_status tw_refuse_tail_fields(const cJSON *part, const char *needed, tw_error *error);

/* Infinite if there is none. */
double tw_cap_of(const tw_build *build);

/* Any other cap, as the model's variant has it. */
double tw_varied_cap(const tw_build *build, double cap);

/* Whether the part estimates its tail now, and does not restore it. */
bool tw_estimates_tail(const tw_build *build);

/* Adds `tail`: its size, and its shape by each estimator. */
void tw_put_tail(cJSON *object, const tw_sample_tail *tail, const tw_law *law, tw_tail_choice choice);

#endif
