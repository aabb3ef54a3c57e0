/* The profile-likelihood interval of a return level (Coles 2001, sections 3.3.4 and 4.3.3). */
#ifndef TW_STATS_PROFILE_H
#define TW_STATS_PROFILE_H

#include "core/stats/tail.h"

/* The levels that a likelihood-ratio test at 5% does not reject. `law` is the fit by likelihood, and `chance`
 * is as for tw_return_level. The share of the values above the threshold, or above 0, is a parameter too. An
 * end that the data do not settle is infinite; both are NaN if there is no level. */
tw_status tw_profile_interval(const tw_extremes *extremes, const tw_law *law, double chance,
                              tw_arena *scratch, tw_interval *interval, tw_error *error);

#endif
