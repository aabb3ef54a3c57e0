/* What the results of a request are about: the model's regions, or with `by` its clusters or sites. */
#ifndef TW_RISK_REQUEST_GROUPS_H
#define TW_RISK_REQUEST_GROUPS_H

#include "server/model/model.h"

typedef struct {
    tw_names names;   /* "total" first, and each after its parent */
    size_t usual;     /* the first so many are the results, unless the request names some */
    tw_grouping tree; /* for the model's regions, it has the model's own `region_parent` */
} tw_groups;

tw_status tw_read_groups(const tw_built_model *model, const cJSON *request, tw_groups *groups,
                         tw_error *error);

#endif
