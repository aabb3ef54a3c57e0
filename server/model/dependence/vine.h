/* Dependence `vine`. */
#ifndef TW_MODEL_DEPENDENCE_VINE_H
#define TW_MODEL_DEPENDENCE_VINE_H

#include "core/dependence/vine/vine.h"
#include "server/model/model.h"

/* NULL unless the model's dependence is a vine. */
const tw_vine *tw_model_vine(const tw_built_model *model);

/* Adds the `edges` of the first trees. The model's dependence must be a vine. */
tw_status tw_describe_vine(const tw_built_model *model, size_t trees, const tw_runner *runner,
                           cJSON *document, tw_error *error);

#endif
