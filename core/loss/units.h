/* The smallest piece of a loss that the pipeline knows, whatever its source. */
#ifndef TW_LOSS_UNITS_H
#define TW_LOSS_UNITS_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* All that one site's events cost one region. */
typedef struct {
    size_t site, region;
} tw_unit;

/* How far a unit's losses can be relied on. */
typedef struct {
    double first_period, last_period; /* outside these return periods the loss is assumed, not given */
    double finite_moments;            /* moments of lower order than this exist */
    double reach;                     /* an event's chance of a loss, or more; 0 only if there never is one */
} tw_support;

#define TW_FULL_SUPPORT ((tw_support){0, INFINITY, INFINITY, 0})

static inline tw_support tw_narrower_support(tw_support a, tw_support b) {
    return (tw_support){fmax(a.first_period, b.first_period), fmin(a.last_period, b.last_period),
                        fmin(a.finite_moments, b.finite_moments), a.reach + b.reach};
}

/* How a unit departs from the model. Severity multiplies a draw before any cap, and exposure after it. */
typedef struct {
    double frequency, severity, exposure;
    bool unprotected;
    double least_protection; /* a standard below this return period is raised to it */
} tw_factors;

#define TW_NO_FACTORS ((tw_factors){.frequency = 1, .severity = 1, .exposure = 1})

#endif
