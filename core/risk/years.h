/* Which events a block of years has, and their way through the first half of the pipeline. */
#ifndef TW_RISK_YEARS_H
#define TW_RISK_YEARS_H

#include "core/base/runner.h"
#include "core/risk/events.h"

/* For a range of samples, which year of each strand a joined plan takes; see pairing.h. */
typedef struct {
    uint64_t from, to;
    uint32_t **orders; /* [plan * strands + strand]: NULL, or the year of each sample, less `from` */
} tw_pairing;

typedef struct tw_years tw_years;

/* One strand's part of a block of years. */
typedef struct {
    _Alignas(64) uint64_t numbers[TW_BLOCK]; /* of its years */
    uint32_t events[TW_BLOCK];               /* the most in any plan */
} tw_strand_years;

/* The scratch memory of one thread. */
struct tw_years {
    tw_events events;
    uint16_t year[TW_BLOCK]; /* each event's, within the block */
    /* Called when the sums of the first `count` events are ready. */
    void (*take)(tw_years *years, size_t count);
    uint64_t *weights;               /* NULL unless the run is weighted */
    const tw_pairing *pairing;       /* while NULL, every plan takes the years as they come */
    size_t first_strand, end_strand; /* the others are left out */

    uint32_t *counts; /* [table * TW_BLOCK + year] */
    bool *happens;
    bool *chosen_plans;
    bool *needed; /* [plan * strands + strand] */
};

/* The run must have been planned, and *years must stay where it is. */
tw_status tw_years_create(const tw_run *run, tw_arena *arena, tw_years *years, tw_error *error);

/* The inputs and weights alone, of each sample's first event. */
void tw_years_draw_inputs(tw_years *years, uint64_t block);

/* Strand by strand. It gives up once the runner is cancelled: a block may hold millions of events. */
tw_status tw_years_run(tw_years *years, uint64_t block, const tw_runner *runner, tw_error *error);

/* These two are its steps, for an interleaving. The first fills in the strand's `counts`; `order` is one of
 * the pairing's, or NULL. The second works out the sums of the events in events.numbers and `year`. */
void tw_years_count(tw_years *years, size_t strand, uint64_t block, const uint32_t *order,
                    tw_strand_years *own);
void tw_years_add_losses(tw_years *years, size_t strand);

#endif
