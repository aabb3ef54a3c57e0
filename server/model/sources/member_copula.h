/* The dependence between a portfolio's members. It is built as for a model whose sites are the members. */
#ifndef TW_MODEL_SOURCES_MEMBER_COPULA_H
#define TW_MODEL_SOURCES_MEMBER_COPULA_H

#include "server/model/part.h"

/* Fills `joined`, that model. *dependence is NULL if they are independent. */
tw_status tw_join_members(const tw_build *source, tw_built_model *joined, const tw_dependence **dependence,
                          tw_error *error);

#endif
