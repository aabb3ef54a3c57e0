/* The years and scenarios of a portfolio: those of its members that all of them serve.
 *
 * A member that has no years is the same in every year, and one that has no scenarios in every scenario. A
 * member with a `year` or `scenario` of its own stays in that. */
#ifndef TW_MODEL_SOURCES_MEMBER_CASES_H
#define TW_MODEL_SOURCES_MEMBER_CASES_H

#include "server/model/part.h"

/* Sets each member's rule. The horizon is empty if no member changes. */
tw_status tw_settle_member_cases(const tw_build *build, tw_member *members, tw_horizon *horizon,
                                 tw_error *error);

#endif
