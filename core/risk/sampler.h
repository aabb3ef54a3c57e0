/* The second half of the pipeline, for a block of years: their events, the treaty, and each cell's value.
 *
 * Block b holds the samples from b * TW_BLOCK on, and can be drawn at any time, in any order. A sampler is
 * the scratch memory of one thread. */
#ifndef TW_RISK_SAMPLER_H
#define TW_RISK_SAMPLER_H

#include "core/risk/interleave.h"

typedef struct tw_sampler tw_sampler;

struct tw_sampler {
    tw_years years;        /* first, so that its address is the sampler's */
    const double **values; /* for each cell, its TW_BLOCK samples */
    /* If set, called when the sums of the first `count` events are ready. Events come in order. */
    void (*on_events)(const tw_sampler *sampler, size_t count, void *context);
    void *context;

    tw_interleaving *interleaving; /* only where the order of a portfolio's events matters */
    size_t series_count;
    struct tw_year_series *series;
    size_t (*cell_series)[2];
    double *derived;
};

/* The run must have been planned. */
tw_status tw_sampler_create(const tw_run *run, tw_arena *arena, tw_sampler *sampler, tw_error *error);

/* Sets `on_events`, for a run without joins. */
tw_status tw_sampler_watch(tw_sampler *sampler, void (*on_events)(const tw_sampler *, size_t, void *),
                           void *context, tw_arena *arena, tw_error *error);

void tw_sample_values(tw_sampler *sampler, uint64_t block);

/* The same, but it gives up once the runner is cancelled: a block of years may hold millions of events. */
tw_status tw_sample_unless_stopped(tw_sampler *sampler, uint64_t block, const tw_runner *runner,
                                   tw_error *error);

#endif
