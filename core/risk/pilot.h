/* Finds a proposal for importance sampling by the cross-entropy method.
 *
 * For each region and level, the best single shift is the mean of the inputs' normal scores over the samples
 * beyond that level. Where a region holds independent groups of sites, a bad year is usually one group's
 * doing, and that mean lies between the ways in which it happens; each group then gets a shift of its own. */
#ifndef TW_RISK_PILOT_H
#define TW_RISK_PILOT_H

#include "core/base/runner.h"
#include "core/risk/proposal.h"

/* Further ones rely on the unshifted share. */
#define TW_MOST_AIMED_REGIONS 64

/* A bad year is mostly one bad event, so a pilot looks at single events, before any terms. `cells` has room
 * for TW_MOST_AIMED_REGIONS. */
tw_run tw_pilot_run(const tw_run *run, tw_cell *cells);

/* Whether sampling=auto aims with the run's policies, which change how much each site matters. */
bool tw_aims_at_gross(const tw_run *run);

/* Aims at the regions of the run's cells, each in its last case, and at the lowest and highest level. The
 * pilot has random numbers of its own, so it biases nothing. *proposal is NULL if no loss varies. */
tw_status tw_pilot(const tw_run *run, double lowest_level, double highest_level, const tw_runner *runner,
                   tw_arena *arena, const tw_proposal **proposal, tw_error *error);

#endif
