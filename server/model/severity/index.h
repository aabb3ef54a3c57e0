/* What severity `index` tells of itself. */
#ifndef TW_MODEL_SEVERITY_INDEX_H
#define TW_MODEL_SEVERITY_INDEX_H

#include "core/loss/parametric.h"
#include "server/model/model.h"

/* For each site; NULL unless the model's severity is an index. */
const tw_site_loss *tw_model_contracts(const tw_built_model *model);

/* Whether the severity is a put, which pays on the low values of its index. */
bool tw_model_is_put(const tw_built_model *model);

#endif
