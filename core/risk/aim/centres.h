/* Where a pilot run's bad events lie: each target's threshold, direction, centre and spread. */
#ifndef TW_RISK_AIM_CENTRES_H
#define TW_RISK_AIM_CENTRES_H

#include "core/risk/aim/study.h"

/* A task whose context is the study. It takes all the blocks in order, so that the sums are the same for any
 * number of threads. */
tw_status tw_learn_centres(void *context, size_t index, size_t worker, tw_error *error);

#endif
