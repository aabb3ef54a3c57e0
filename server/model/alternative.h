/* A model with another dependence, fitted to the same record or observations, and with its own severity and
 * frequency; or a portfolio with another between its members. Fitting gives a text, from which it is loaded
 * wherever the model is. */
#ifndef TW_MODEL_ALTERNATIVE_H
#define TW_MODEL_ALTERNATIVE_H

#include "server/model/model.h"

/* Refuses a dependence that the model cannot take. It reads no table. */
tw_status tw_check_alternative(const tw_built_model *model, const cJSON *dependence, tw_error *error);

/* The text is an object with the dependence's `state`, a `summary` of its fit, and `warnings`. */
tw_status tw_fit_alternative(const tw_built_model *model, const cJSON *dependence, const tw_runner *runner,
                             const char **fitted, tw_error *error);

/* A variant of the model's source, in the thread's JSON arena. It may simulate another number of events that
 * cost nothing, but each site has the mean that it had. */
tw_status tw_load_alternative(const tw_built_model *model, const cJSON *dependence, const cJSON *fitted,
                              const tw_event_source **source, tw_error *error);

#endif
