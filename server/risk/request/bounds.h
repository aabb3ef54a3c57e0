/* What `bounds` cannot go with. */
#ifndef TW_RISK_REQUEST_BOUNDS_H
#define TW_RISK_REQUEST_BOUNDS_H

#include "server/risk/request/query.h"

/* Bounds need a loss that is the sum of its parts', each with a distribution that the others do not affect.
 */
tw_status tw_check_bounds(const tw_query *query, tw_error *error);

#endif
