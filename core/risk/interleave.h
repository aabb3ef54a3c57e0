/* The events of a portfolio's strands in the order in which they happen, which matters to a layer that can be
 * used up. Each event has a time of its own, uniform over the year, so the order of two events does not
 * depend on which others there are. Given years keep the order of their own events. */
#ifndef TW_RISK_INTERLEAVE_H
#define TW_RISK_INTERLEAVE_H

#include "core/risk/years.h"

typedef struct tw_interleaving tw_interleaving;

tw_status tw_interleaving_create(const tw_run *run, tw_arena *arena, tw_interleaving **interleaving,
                                 tw_error *error);

/* In place of tw_years_run, for a run without joins. An event's number then has its place among all the
 * year's.
 */
tw_status tw_interleave(tw_interleaving *interleaving, tw_years *years, uint64_t block,
                        const tw_runner *runner, tw_error *error);

#endif
