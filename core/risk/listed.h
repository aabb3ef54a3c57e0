/* The figures of a source whose events are a list with certain losses. Each event goes through the pipeline
 * once, and nothing is drawn. */
#ifndef TW_RISK_LISTED_H
#define TW_RISK_LISTED_H

#include "core/risk/compound.h"
#include "core/risk/simulate.h"

/* 0 if the run's source is not of that kind. */
size_t tw_listed_events(const tw_run *run);

/* In place of each cell's histogram, the simulation's sink gets its encoded figures. The run must be one that
 * can be compounded. */
tw_status tw_compound_listed(const tw_run *run, size_t level_count, const double *levels,
                             const tw_simulation *simulation, const tw_runner *runner, tw_error *error);

/* `year` has its `tails`. */
tw_status tw_read_listed(const tw_bytes *encoded, size_t level_count, tw_compounded *year, tw_error *error);

#endif
