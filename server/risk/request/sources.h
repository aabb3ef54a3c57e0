/* What a request can ask of a year loss table, or of a portfolio. */
#ifndef TW_RISK_REQUEST_SOURCES_H
#define TW_RISK_REQUEST_SOURCES_H

#include "server/risk/request/query.h"

/* Once the basis and the terms are read. */
tw_status tw_check_basis(const tw_query *query, tw_error *error);

/* Once the sampling is read. Given years are taken as they are, whatever it says. */
tw_status tw_settle_sampling(tw_query *query, tw_error *error);

/* Refuses what is about single events, where a copula joins whole years. */
tw_status tw_check_joined(const tw_query *query, const char *subject, tw_error *error);

#endif
