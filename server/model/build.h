/* From a specification to a model that can be simulated.
 *
 * Fitting and loading take the same way. A fit saves what it estimated as `state`; a load rebuilds the rest
 * from the tables that the model was fitted to, and estimates nothing. Every simulation runs on a loaded
 * model, so a restart changes no result. */
#ifndef TW_MODEL_BUILD_H
#define TW_MODEL_BUILD_H

#include "server/model/model.h"

/* `specification` has been validated, and gains a `frequency` if it has none. Everything lives in
 * inputs->arena, which is the thread's JSON arena. */
tw_status tw_model_fit(const tw_inputs *inputs, const char *name, cJSON *specification, cJSON **description,
                       const char **state, tw_error *error);

/* Loads the stored model into the thread's JSON arena. */
tw_status tw_model_open(tw_database *database, const char *name, tw_built_model *model, tw_error *error);

/* The same, from its `description`, `state`, and `database` or `tables`. */
tw_status tw_model_rebuild(tw_built_model *model, tw_error *error);

/* Replaces a copy of a loaded model by a new fit, as its `variant` says. Unless NULL, `random` resamples the
 * records. */
tw_status tw_model_refit(tw_built_model *model, const tw_random *random, const tw_runner *runner,
                         tw_error *error);

/* Whether a refit estimated just what the first fit did. */
tw_status tw_same_state(const char *refitted, const char *original, bool *same, tw_error *error);

/* Adds to what tw_model_fit gave. Those that follow the model go into its state, and are raised as it is
 * loaded. */
tw_status tw_model_add_warnings(const tw_warnings *warnings, cJSON *description, const char **state,
                                tw_error *error);

#endif
