/* What the sources `elt` and `ylt` share. */
#ifndef TW_MODEL_SOURCES_TABLES_H
#define TW_MODEL_SOURCES_TABLES_H

#include "server/model/part.h"

/* Once the model has its source: adds the exact `annual_mean` to the fit. */
tw_status tw_finish_loss_table(const tw_build *build, double rate, tw_error *error);

/* The source's state must begin with its tw_footprints. */
tw_status tw_describe_loss_table(const tw_built_model *model, const tw_runner *runner, cJSON *document,
                                 tw_error *error);

#endif
