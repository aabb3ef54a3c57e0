/* Joins the annual losses of a portfolio's members by a copula, as Iman and Conover (1982) do.
 *
 * Each member's years are simulated and ranked by their ground-up loss, and a sample takes from each the year
 * with the rank of its own draw from the copula. So every member keeps exactly the years that it would have
 * alone, with their regions and events. Ranks are taken within cohorts of TW_COHORT samples or more, which
 * bounds the memory; a level needs some samples beyond it in one cohort. */
#ifndef TW_RISK_PAIRING_H
#define TW_RISK_PAIRING_H

#include "core/risk/years.h"

#define TW_COHORT (UINT64_C(1) << 20)

/* In bytes, for the orders of all plans. */
#define TW_MOST_PAIRING ((size_t)256 << 20)

bool tw_run_is_joined(const tw_run *run);

/* The last takes what is left over. */
size_t tw_cohort_count(const tw_run *run);

/* Refuses a run whose pairing would take too much memory. */
tw_status tw_check_pairing(const tw_run *run, tw_error *error);

/* Of the cohort that holds the sample, in the plans that the run's cells need. */
tw_status tw_pair_years(const tw_run *run, uint64_t sample, const tw_runner *runner, tw_arena *arena,
                        tw_pairing *pairing, tw_error *error);

#endif
