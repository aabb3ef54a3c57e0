/* A model's years and scenarios: those of its severity and of its table of `scenarios`, or else those of a
 * trend. */
#ifndef TW_MODEL_CASES_H
#define TW_MODEL_CASES_H

#include "server/model/model.h"

/* Reads `scenarios` and fills model->horizon, once all the parts are built. Every case of one source must be
 * within the reach of the other. */
tw_status tw_settle_cases(const tw_inputs *inputs, tw_built_model *model, tw_error *error);

/* Adds `years`, `scenarios` and `cases`. */
void tw_describe_cases(const tw_horizon *horizon, cJSON *description);

#endif
