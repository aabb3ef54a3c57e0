/* A year's figures from the distribution of one event's loss, where the year's events are independent: those
 * of its sum on a lattice, and those of its largest event in closed form.
 *
 * If that distribution is a sample, its weights are scaled to sum to 1. To first order a figure is then the
 * mean of each event's influence on it, which gives its interval. The lattice's error widens that. */
#ifndef TW_RISK_COMPOUND_H
#define TW_RISK_COMPOUND_H

#include "core/loss/frequency.h"
#include "core/risk/measures.h"

/* The transform's rounding blurs rarer levels, and a lattice cannot tell more events in a year apart. */
#define TW_LEAST_COMPOUND_CHANCE 1e-7
#define TW_MOST_COMPOUND_EVENTS 50000

typedef struct {
    const tw_distribution *event; /* with no loss below 0; `samples` is 0 if it is exact */
    tw_count_law counts;
    bool largest; /* the year's largest event, and not its sum */
    size_t level_count;
    const double *levels;
    double grid_error; /* the share of a VaR that a lattice may add to each side of its interval */
    double tolerance;
} tw_compound_task;

/* What is behind the interval of a VaR. */
typedef struct {
    double sampling, grid; /* their squares add up to that of its half-width */
    double plain_ratio;    /* the variance of plain sampling, over that of this sample */
    double top_share;      /* how much of the variance comes from the largest hundredth of the events */
    double leeway;         /* the chance of worse years that it takes to raise the VaR by the tolerance */
} tw_var_detail;

typedef struct {
    tw_estimate mean;
    double sd;
    tw_tail *tails;         /* the caller's, for each level */
    tw_var_detail *details; /* likewise */
} tw_compounded;

tw_status tw_compound(const tw_compound_task *task, tw_arena *scratch, tw_compounded *year, tw_error *error);

/* The mean loss of one event, from the scaled weights. */
tw_estimate tw_event_mean(const tw_distribution *event);

#endif
