/* A stored model keeps its figures, even if the release that fitted it had a fault. It then says so. */
#ifndef TW_MODEL_EARLIER_H
#define TW_MODEL_EARLIER_H

#include "server/model/model.h"

/* Adds to the warnings of a loaded model. */
void tw_advise_on_earlier_fit(tw_built_model *model);

#endif
