/* The last stage: the replies of the risk and exceedance routes. */
#ifndef TW_RISK_ANSWER_ANSWER_H
#define TW_RISK_ANSWER_ANSWER_H

#include "server/risk/evaluate/evaluate.h"

typedef struct {
    tw_cache *cache;
    const tw_built_model *model;
    const cJSON *request; /* validated */
    enum tw_answer_form {
        TW_RISK_FORM,
        TW_EXCEEDANCE_FORM,
        TW_ORD_EPT_FORM,
        TW_ORD_ALT_FORM,
        TW_ORD_SUMMARY_FORM
    } form;
    const struct tw_broker *broker; /* may be NULL */
    tw_reporter reporter;
} tw_question;

/* With `runner` NULL it asks only the cache, and *document is NULL if that lacks something. */
tw_status tw_risk_answer(const tw_question *question, const tw_runner *runner, cJSON **document,
                         bool *simulated, tw_error *error);

#endif
