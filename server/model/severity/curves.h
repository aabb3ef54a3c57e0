/* What severity `curves` tells of itself. */
#ifndef TW_MODEL_SEVERITY_CURVES_H
#define TW_MODEL_SEVERITY_CURVES_H

#include "server/model/model.h"

/* Warns if the model has curves, and too few events to reach all their losses. */
void tw_warn_of_low_rate(const tw_built_model *model, bool unprotected, tw_warnings *warnings);

#endif
