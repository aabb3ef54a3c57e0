/* A table of single claims: indexed to one year's prices, with each exclusion reported. */
#ifndef TW_MODEL_CLAIMS_H
#define TW_MODEL_CLAIMS_H

#include "core/loss/regression.h"
#include "server/model/model.h"

/* What severity `regression` leaves for the other parts, and for predictions. */
typedef struct tw_claim_model {
    tw_claims claims;
    tw_event_list storm_days; /* of the record itself, even in a bootstrap refit */
    tw_names covariates;
    tw_regression regression;
    tw_least_squares least_squares; /* only when fitting */
} tw_claim_model;

/* Also settles the sites: those in the column `site` or `region`, or else k-means cells. */
tw_status tw_claims_read(const tw_build *build, tw_claim_model *model, tw_error *error);

/* Adds `estimate`, its 95% interval and `standard_error`. */
void tw_put_coefficient(cJSON *entry, double estimate, double standard_error);

#endif
