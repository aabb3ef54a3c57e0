/* The output of a catastrophe model: how its columns are named, and how to tell it from a record. */
#ifndef TW_RECORDS_LOSS_TABLES_H
#define TW_RECORDS_LOSS_TABLES_H

#include "server/records/source.h"

/* The first column that spells one of the names, which end with NULL: "Mean Loss" and mean_loss both spell
 * meanloss. TW_ABSENT if none does. */
size_t tw_column_spelling(const tw_table *table, const char *const *names);

/* For a code such as SampleType, which a spreadsheet may have saved as 2.0. */
bool tw_cell_is(const tw_table *table, size_t row, size_t column, double code);

/* For tw_source_open_named. */
tw_column_namer tw_name_event_columns, tw_name_year_columns;

/* Whether it is a period loss table of Open Results Data, in which `Year` is the year within a period. */
bool tw_has_periods(const tw_table *table);

/* As tw_source_warn_unused, but for the further columns of Open Results Data. */
void tw_warn_of_other_columns(tw_source *source);

/* Warns `loss_table` if the headers are those of an event or a period loss table. For a reader that is about
 * to take the rows as observations, or `as_record` as past losses, which may well have years and event
 * numbers. The warning follows a model. */
void tw_warn_if_loss_table(const tw_source *source, bool as_record);

#endif
