/* The replies of the risk and exceedance routes. */
#ifndef TW_RISK_ANSWER_H
#define TW_RISK_ANSWER_H

#include "server/risk/evaluate.h"

/* As tw_evaluate, but from a validated request to a document. *document is NULL if the cache alone was asked,
 * and lacks something. */
tw_status tw_risk_answer(tw_cache *cache, const tw_built_model *model, const cJSON *request, bool exceedance,
                         const tw_runner *runner, cJSON **document, bool *simulated, tw_error *error);

#endif
