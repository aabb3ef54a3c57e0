/* Finds a proposal for importance sampling from the model itself, with a tenth of the samples of pilot.h.
 *
 * A region has a bad event because all its sites are high, or because one neighbourhood is extreme. Probes
 * give each site's direction among the inputs, and the severity says how much it matters; from these come a
 * few families of moves for each region and level. A brief pilot run then corrects the regions' directions,
 * and shares the draws among the families so that the widest VaR interval is as narrow as can be. */
#ifndef TW_RISK_AIM_AIM_H
#define TW_RISK_AIM_AIM_H

#include "core/risk/pilot.h"

/* As tw_pilot, to which it leaves the sources that cannot be probed. */
tw_status tw_aim(const tw_run *run, double lowest_level, double highest_level, const tw_runner *runner,
                 tw_arena *arena, const tw_proposal **proposal, tw_error *error);

#endif
