/* A run's years from a sample of its single events: where that is right, and how many events it takes. */
#ifndef TW_RISK_SINGLE_EVENTS_H
#define TW_RISK_SINGLE_EVENTS_H

#include "core/risk/compound.h"
#include "core/risk/review.h"

/* Whether each cell of a planned run is the sum, or the largest, of a number of independent events that is
 * the same for all its units. So it is for any other view of its terms. */
bool tw_can_compound(const tw_run *run);

/* The same run with one event for each sample. */
tw_run tw_run_of_events(const tw_run *run);

/* Sets the task's `counts` and `largest`. */
void tw_count_events_of(const tw_run *run, const tw_cell *cell, tw_compound_task *task);

/* How many events a cell needs for its tolerance. */
typedef struct {
    double needed;    /* drawn as these were */
    double plain;     /* drawn plainly */
    double top_share; /* see tw_var_detail; at the level that needs the most */
    bool unseen;      /* the sites can do worse than the sample shows */
    bool unchecked;   /* terms lie between the sites and this loss, so nothing tells if they can */
    bool negative;    /* an event has a loss below 0, so there are no figures */
} tw_event_needs;

typedef struct {
    const tw_run *run; /* of years */
    const tw_cell *cell;
    const tw_distribution *event;
    size_t level_count;
    const double *levels;
    double tolerance;
    double most_events; /* that may be drawn */
} tw_event_sample;

/* `year` has its `tails`. */
tw_status tw_compound_sample(const tw_event_sample *sample, tw_arena *scratch, tw_compounded *year,
                             tw_doubts *doubts, tw_event_needs *needs, tw_error *error);

#endif
