/* Insurance terms in a request. */
#ifndef TW_RISK_REQUEST_TERMS_H
#define TW_RISK_REQUEST_TERMS_H

#include "server/risk/request/query.h"

/* Sets the run's terms, and the query's view, from `terms` and `perspective`. */
tw_status tw_read_terms(tw_query *query, tw_error *error);

#endif
