/* A table of losses by date and site, long or wide (Altenhuber 2011, sections 2.1 and 5.1). */
#ifndef TW_RECORDS_LOSSES_H
#define TW_RECORDS_LOSSES_H

#include "server/records/dated.h"
#include "server/records/observations.h"
#include "server/records/places.h"

/* The roles of its columns, for tw_source_open. */
#define TW_LOSS_ROLES "date", "year", "site", "region", "loss", "value", "event", "name", "lat", "lon"

/* The one site of a table that names none. */
#define TW_ONLY_SITE "all"

/* Reads a table with a column `loss`; or else observations, which make a record only if they are dated.
 * Otherwise *record is NULL, and *undated has them.
 *
 * A `loss` is an amount. Its ratio is that over the sum insured in its year, from the part's `sums_insured`,
 * or else over the site's exposure, and then over the part's `scale`. An observation is such a ratio. A site
 * with no exposure gets its latest sum insured, and one with no position the mean of its losses'. */
tw_status tw_losses_read(const tw_inputs *inputs, tw_record_rules rules, const char *path, tw_source *source,
                         tw_places *places, tw_record **record, tw_series *undated, tw_error *error);

/* By event and site. */
tw_status tw_record_ratios(const tw_record *record, const tw_places *places, tw_series *ratios,
                           tw_error *error);

#endif
