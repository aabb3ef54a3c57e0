/* What an insurer of weather indices asks of a pool of sites (Odening, Okhrin and Xu): premiums, the buffer
 * fund, and what pooling saves. */
#ifndef TW_RISK_POOL_H
#define TW_RISK_POOL_H

#include "server/risk/evaluate.h"

/* Adds `pool` to the results of the total, and of each region with several sites. */
tw_status tw_add_pools(tw_evaluation *evaluation, cJSON **results, tw_error *error);

#endif
