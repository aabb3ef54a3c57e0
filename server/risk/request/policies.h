/* The policies among a request's terms. */
#ifndef TW_RISK_REQUEST_POLICIES_H
#define TW_RISK_REQUEST_POLICIES_H

#include "server/model/model.h"

tw_status tw_read_policies(const tw_built_model *model, const cJSON *list, tw_terms *terms, tw_error *error);

#endif
