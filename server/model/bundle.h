/* A model with all its tables in one text, for a process that has no database. */
#ifndef TW_MODEL_BUNDLE_H
#define TW_MODEL_BUNDLE_H

#include "server/model/model.h"

/* Both work in the thread's JSON arena. `model` is a tw_built_model. */
tw_status tw_model_pack(const void *model, const char **text, tw_error *error);
tw_status tw_model_unpack(const char *text, tw_built_model *model, tw_error *error);

#endif
