/* A table of single claims: indexed to one year's prices, with each exclusion reported. */
#ifndef TW_RECORDS_CLAIMS_H
#define TW_RECORDS_CLAIMS_H

#include "core/loss/regression.h"
#include "server/records/dated.h"
#include "server/records/places.h"

typedef struct {
    tw_claims claims;
    tw_record record; /* its events are the storm days, and are not resampled in a bootstrap refit */
    tw_names covariates;
    tw_interval months; /* of the first claim and the last, counted as in tw_claims */
} tw_claim_table;

/* Also settles the sites: those in the column `site` or `region`, or else k-means cells. Adds `excluded` to
 * the reply. */
tw_status tw_claims_read(const tw_inputs *inputs, const tw_record_rules *rules, tw_places *places,
                         tw_claim_table *read, cJSON *reply, tw_error *error);

#endif
