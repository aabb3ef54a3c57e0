/* What others may know of the severity `parametric`. */
#ifndef TW_MODEL_SEVERITY_PARAMETRIC_H
#define TW_MODEL_SEVERITY_PARAMETRIC_H

#include "server/model/part.h"

/* By site, as they are simulated; NULL unless the model has that severity. */
const tw_site_loss *tw_model_site_losses(const tw_built_model *model);

#endif
