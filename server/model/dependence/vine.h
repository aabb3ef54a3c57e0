/* Dependence `vine`. */
#ifndef TW_MODEL_DEPENDENCE_VINE_H
#define TW_MODEL_DEPENDENCE_VINE_H

#include "core/dependence/vine/vine.h"
#include "server/model/model.h"

/* NULL unless the model's dependence is a vine. */
const tw_vine *tw_model_vine(const tw_built_model *model);

#endif
