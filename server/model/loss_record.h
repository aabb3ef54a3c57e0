/* A table of losses by date and site, as damage ratios by event and site (Altenhuber 2011, sections 2.1
 * and 5.1). */
#ifndef TW_MODEL_LOSS_RECORD_H
#define TW_MODEL_LOSS_RECORD_H

#include "server/model/model.h"

/* Each loss is divided by the sum insured in its year, from the part's `sums_insured`, or else by the site's
 * exposure, and then by the part's `scale`. A site with no exposure gets its latest sum insured, and one with
 * no position the mean of its losses'. Sets model->events. */
tw_status tw_loss_record_read(const tw_build *build, tw_source *source, tw_series *record, tw_error *error);

#endif
