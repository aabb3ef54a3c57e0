/* Takes a run's cells to a number of samples: from the cache, or by simulating what it lacks. */
#ifndef TW_RISK_EVALUATE_STAGE_H
#define TW_RISK_EVALUATE_STAGE_H

#include "server/risk/evaluate/measure.h"

/* What one stage of a run leaves for the next. */
typedef struct {
    tw_evaluation *result;
    const tw_query *query;
    tw_arena *arena;
    tw_measured cells;
    const char *label;
    bool extends;   /* a later stage may follow */
    tw_bytes *kept; /* for each cell */
    size_t kept_bytes;
    size_t *missing; /* the cells being simulated */
    size_t first;    /* of the delivery being measured */
    tw_bytes *encoded;
} tw_stages;

/* Makes room for the figures in the thread's JSON arena. */
tw_status tw_start_stages(tw_evaluation *evaluation, const tw_run *run, const char *label, tw_stages *job,
                          tw_error *error);

/* Goes on from the evaluation's `samples`, by its method. With `runner` NULL it asks only the cache. */
tw_status tw_run_stage(tw_stages *job, uint64_t samples, const tw_runner *runner, tw_error *error);

#endif
