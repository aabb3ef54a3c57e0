/* Tells the output of a catastrophe model from a record. */
#ifndef TW_RECORDS_LOSS_TABLES_H
#define TW_RECORDS_LOSS_TABLES_H

#include "server/records/source.h"

/* Warns `loss_table` if the headers are those of an event or a period loss table. For a reader that is about
 * to take the rows as observations, or `as_record` as past losses, which may well have years and event
 * numbers. The warning follows a model. */
void tw_warn_if_loss_table(const tw_source *source, bool as_record);

#endif
