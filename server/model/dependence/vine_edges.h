/* A vine's edges, for the dependence route. */
#ifndef TW_MODEL_DEPENDENCE_VINE_EDGES_H
#define TW_MODEL_DEPENDENCE_VINE_EDGES_H

#include "core/base/runner.h"
#include "core/dependence/vine/vine.h"
#include "server/formats/json/json.h"

/* Adds the `edges` of the first trees, each with how it compares with the data. */
tw_status tw_put_vine_edges(const tw_vine *vine, const char *const *names, bool imported, size_t trees,
                            const tw_runner *runner, cJSON *document, tw_error *error);

#endif
