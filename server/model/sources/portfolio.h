/* The source of a model with `members`. Each is a region, with its own regions below it. */
#ifndef TW_MODEL_SOURCES_PORTFOLIO_H
#define TW_MODEL_SOURCES_PORTFOLIO_H

#include "server/model/model.h"

/* For the dependence route: a model whose sites are the members. Any other model is returned as it is. */
const tw_built_model *tw_members_as_sites(const tw_built_model *model);

#endif
