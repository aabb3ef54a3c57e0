/* What severity `regression` leaves for the other parts, and for predictions. */
#ifndef TW_MODEL_SEVERITY_REGRESSION_H
#define TW_MODEL_SEVERITY_REGRESSION_H

#include "server/model/model.h"
#include "server/records/claims.h"

typedef struct {
    tw_claim_table table;
    tw_regression regression;
    tw_least_squares least_squares; /* only when fitting */
} tw_claim_model;

/* NULL unless the model's severity is a regression. */
tw_claim_model *tw_model_claims(const tw_built_model *model);

#endif
