/* A table of single claims: indexed to one year's prices, with each exclusion reported. */
#ifndef TW_RECORDS_CLAIMS_H
#define TW_RECORDS_CLAIMS_H

#include "core/loss/regression.h"
#include "server/records/places.h"
#include "server/records/record.h"

typedef struct {
    tw_claims claims;
    tw_record record; /* its events are the storm days, and are not resampled in a bootstrap refit */
    tw_names covariates;
} tw_claim_table;

/* Also settles the sites: those in the column `site` or `region`, or else k-means cells. Adds `excluded` to
 * the reply. */
tw_status tw_claims_read(const tw_inputs *inputs, const cJSON *part, tw_places *places, tw_claim_table *read,
                         cJSON *reply, tw_error *error);

#endif
