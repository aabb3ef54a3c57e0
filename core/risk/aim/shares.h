/* Shares the draws among the families of moves, by how each would have done on a pilot run's samples. */
#ifndef TW_RISK_AIM_SHARES_H
#define TW_RISK_AIM_SHARES_H

#include "core/risk/aim/study.h"

/* The targets must have their thresholds and centres. */
tw_status tw_learn_shares(tw_study *s, const tw_runner *runner, tw_error *error);

#endif
