/* A table of losses by date and site, as damage ratios by event and site (Altenhuber 2011, sections 2.1
 * and 5.1). */
#ifndef TW_RECORDS_LOSSES_H
#define TW_RECORDS_LOSSES_H

#include "core/stats/series.h"
#include "server/records/places.h"
#include "server/records/record.h"

/* Each loss is divided by the sum insured in its year, from the part's `sums_insured`, or else by the site's
 * exposure, and then by the part's `scale`. A site with no exposure gets its latest sum insured, and one with
 * no position the mean of its losses'.  */
tw_status tw_losses_read(const tw_inputs *inputs, const cJSON *part, tw_places *places, tw_source *source,
                         tw_record *record, tw_series *ratios, tw_error *error);

#endif
