/* A portfolio's members. It keeps a copy of each as it was fitted, and so outlives their refit or deletion.
 */
#ifndef TW_MODEL_SOURCES_MEMBERS_H
#define TW_MODEL_SOURCES_MEMBERS_H

#include "server/model/part.h"

/* What the portfolio calls a member of its specification. */
const char *tw_member_name(const cJSON *member);

/* Sets model->members: from the database at a first fit, and otherwise from the copies, which a bootstrap
 * refits. Their warnings become the portfolio's. */
tw_status tw_load_members(const tw_build *build, tw_error *error);

/* The factor on each member's losses. Gives a specification that lacks a unit that of the members. */
tw_status tw_settle_units(const tw_build *build, tw_member *members, tw_error *error);

#endif
