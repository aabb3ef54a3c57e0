/* Insurance terms in a request, and what a treaty adds to the answer. */
#ifndef TW_RISK_TERMS_H
#define TW_RISK_TERMS_H

#include "server/risk/query.h"

/* Sets the run's terms, and the query's view, from `terms` and `perspective`. */
tw_status tw_read_terms(tw_query *query, tw_error *error);

/* Refuses annual layers where a figure is about single events. */
tw_status tw_check_annual_layers(const tw_query *query, tw_error *error);

#endif
