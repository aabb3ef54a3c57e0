/* Dependence `vine`. */
#ifndef TW_MODEL_VINE_H
#define TW_MODEL_VINE_H

#include "core/dependence/vine/vine.h"
#include "server/model/model.h"

/* NULL unless the model's dependence is a vine. */
const tw_vine *tw_model_vine(const tw_built_model *model);

/* Adds `edges`, each with how it compares with the data. */
tw_status tw_describe_vine(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                           tw_error *error);

#endif
