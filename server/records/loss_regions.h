/* The regions of a loss table. Each is a site of the model, with one unit; a table without any has the one
 * site "all". */
#ifndef TW_RECORDS_LOSS_REGIONS_H
#define TW_RECORDS_LOSS_REGIONS_H

#include "core/loss/units.h"
#include "server/records/places.h"

#define TW_LEFT_OUT UINT32_MAX

/* Sets each row's unit, but for the rows that already have TW_LEFT_OUT. `losses` are the rows'. */
tw_status tw_read_loss_regions(tw_source *source, const cJSON *part, const double *losses, tw_places *places,
                               uint32_t *row_unit, const tw_unit **units, tw_error *error);

#endif
