/* The third stage. The figures for a query: from the cache where it has the histogram, and otherwise by
 * simulation.
 *
 * Both ways end in the same encoded histogram, so an answer never depends on what the cache held. A tolerance
 * is met by a sequence of ordinary runs, each sized from the one before; the answer is that of the last. */
#ifndef TW_RISK_EVALUATE_EVALUATE_H
#define TW_RISK_EVALUATE_EVALUATE_H

#include "core/risk/review.h"
#include "server/risk/evaluate/compounding.h"
#include "server/store/cache.h"

typedef struct {
    tw_support support;
    bool has_mean, has_variance; /* in the model; a simulation always finds one */
    tw_estimate mean;
    double sd;
    double effective_samples;
    tw_tail *tails; /* for each level */
    tw_doubts doubts;
    tw_event_needs needs; /* under TW_COMPOUND */
} tw_figures;

typedef enum {
    TW_PLAIN,
    TW_IMPORTANCE,
    TW_COMPOUND,
    TW_GIVEN_YEARS
} tw_method;

/* Is shown a cell's distribution, on any thread. */
typedef void tw_inspector(void *context, size_t cell, const tw_distribution *distribution);

/* Is told the estimate so far, as JSON, on the caller's thread. */
typedef struct {
    void (*report)(const void *context, const char *estimate); /* may be NULL */
    const void *context;
} tw_reporter;

typedef struct {
    /* Set by the caller: */
    tw_cache *cache;                /* may be NULL */
    const tw_query *query;          /* it must have its plans */
    const tw_runner *runner;        /* NULL looks only in the cache */
    double share;                   /* of the progress that is left, how much the next evaluation takes */
    const struct tw_broker *broker; /* may be NULL */

    tw_reporter reporter;
    tw_inspector *inspect; /* may be NULL; for the query's own cells */
    /* Unless NULL, it is shown the figures of each further run, on the caller's thread. */
    void (*further)(void *context, const tw_run *run, const tw_figures *figures);
    void *context;

    bool complete; /* false only if simulation was needed and not allowed */
    bool simulated;
    tw_method method;
    uint64_t samples;
    double widest; /* the largest half-width of a VaR interval, relative to the VaR */
    tw_figures *cells;
    tw_warnings warnings;

    double done;
    double reported;      /* when the reporter was last told */
    const char *settings; /* all that a histogram depends on, but for its cell and its number of samples */
    tw_compounding compounding;
    bool piloted;
    const struct tw_proposal *proposal;
} tw_evaluation;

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
