/* What dependence `factor` tells of itself. */
#ifndef TW_MODEL_DEPENDENCE_FACTOR_H
#define TW_MODEL_DEPENDENCE_FACTOR_H

#include "core/dependence/factor/factor.h"
#include "server/model/model.h"

/* From a part's `family`; Gaussian if it has none. */
tw_link tw_link_of(const cJSON *part);

/* The parameter of the link to factor 0 or 1 at a position; with a value for each site, the nearest site's.
 * NaN if the model has no such factor. */
double tw_loading_at(const tw_built_model *model, size_t factor, tw_position at);

#endif
