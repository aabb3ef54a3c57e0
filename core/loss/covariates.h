/* Scenarios that multiply a regression's covariates, such as the density of population.
 *
 * Each past claim's covariates are multiplied by the factors of its region, and a site's claims grow by as
 * much as the mean of those claims then does. That is a further factor on its severity. */
#ifndef TW_LOSS_COVARIATES_H
#define TW_LOSS_COVARIATES_H

#include "core/loss/regression.h"
#include "core/loss/scenarios.h"

/* `moved` lists the covariates of the scenarios' `further` tables, whose factors stand in place of the
 * severity's. The units must be the claims' sites, and all arguments must outlive the scenarios. */
tw_status tw_move_covariates(const tw_claims *claims, const tw_regression *model, const size_t *moved,
                             tw_arena *arena, tw_scenarios *scenarios, tw_error *error);

#endif
