/* What an evaluation is given, what it finds, and where it stands. */
#ifndef TW_RISK_EVALUATE_EVALUATION_H
#define TW_RISK_EVALUATE_EVALUATION_H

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

#endif
