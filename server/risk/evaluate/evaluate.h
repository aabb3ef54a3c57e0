/* The third stage. The figures for a query: from the cache where it has the histogram, and otherwise by
 * simulation.
 *
 * Both ways end in the same encoded histogram, so an answer never depends on what the cache held. A tolerance
 * is met by a sequence of ordinary runs, each sized from the one before; the answer is that of the last. */
#ifndef TW_RISK_EVALUATE_EVALUATE_H
#define TW_RISK_EVALUATE_EVALUATE_H

#include "server/risk/evaluate/evaluation.h"

tw_status tw_evaluate(tw_evaluation *evaluation, tw_error *error);

/* Then other cells, from the same samples. `run` is a copy of the query's, which may have further plans after
 * its own. `label` names whatever else sets it apart; NULL if nothing does. There are no figures unless it
 * stays complete. */
tw_status tw_evaluate_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                              tw_figures **figures, tw_error *error);

/* The same, with an inspector for these cells; and `further` is not called. */
tw_status tw_inspect_further(tw_evaluation *evaluation, const tw_run *run, const char *label,
                             tw_inspector *inspect, void *context, tw_figures **figures, tw_error *error);

/* Refuses more cells than one evaluation takes. */
tw_status tw_check_figure_count(size_t cells, tw_error *error);

#endif
