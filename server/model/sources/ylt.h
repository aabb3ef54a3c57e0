/* Events `ylt`: a year loss table. */
#ifndef TW_MODEL_SOURCES_YLT_H
#define TW_MODEL_SOURCES_YLT_H

#include "server/model/model.h"
#include "server/records/year_table.h"

/* The model on the first or the second kind of loss that its table has. Any other model has samples alone. */
tw_loss_kind tw_model_of_kind(const tw_built_model *model, size_t which, tw_built_model *view);

#endif
