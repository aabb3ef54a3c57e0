/* Warnings that hold for some of a model's plans, and so cannot follow it into every answer. */
#ifndef TW_RISK_PLAN_CAVEATS_H
#define TW_RISK_PLAN_CAVEATS_H

#include "server/model/model.h"

/* Adds those that neither `warnings` nor the model has yet. */
void tw_warn_of_plans(const tw_built_model *model, const tw_run *run, tw_warnings *warnings);

#endif
