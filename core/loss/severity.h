/* Severity turns a site's uniform into losses. A type puts tw_severity first in its own struct. */
#ifndef TW_LOSS_SEVERITY_H
#define TW_LOSS_SEVERITY_H

#include <math.h>

#include "core/loss/horizon.h"
#include "core/numeric/simd.h"

/* All that one site's events cost one region. */
typedef struct {
    size_t site, region;
} tw_unit;

/* How far a unit's losses can be relied on. */
typedef struct {
    double first_period, last_period; /* outside these return periods the loss is assumed, not given */
    double finite_moments;            /* moments of lower order than this exist */
} tw_support;

#define TW_FULL_SUPPORT ((tw_support){0, INFINITY, INFINITY})

static inline tw_support tw_narrower_support(tw_support a, tw_support b) {
    return (tw_support){fmax(a.first_period, b.first_period), fmin(a.last_period, b.last_period),
                        fmin(a.finite_moments, b.finite_moments)};
}

/* How a unit departs from the model. Severity multiplies a draw before any cap, and exposure after it. */
typedef struct {
    double frequency, severity, exposure;
    bool unprotected;
    double least_protection; /* a standard below this return period is raised to it */
} tw_factors;

#define TW_NO_FACTORS ((tw_factors){.frequency = 1, .severity = 1, .exposure = 1})

typedef struct tw_severity tw_severity;

typedef struct {
    /* Works out whatever `losses` needs for one year and scenario. The plan never depends on other cases. */
    tw_status (*plan)(const tw_severity *self, const tw_case *wanted, const tw_factors *factors,
                      tw_arena *arena, const void **plan, tw_error *error);
    /* A unit has no loss unless the chance of a worse event is below this. */
    double (*reach)(const void *plan, size_t unit);
    /* Maps `count` folded uniforms, a multiple of TW_MAX_LANES up to TW_BLOCK, each within the reach of some
     * plan. */
    void (*losses)(const void *plan, size_t unit, size_t count, const double *uniforms, double *losses);
    tw_support (*support)(const void *plan, size_t unit);
} tw_severity_type;

struct tw_severity {
    const tw_severity_type *type;
    size_t unit_count;
    const tw_unit *units; /* by rising site */
    tw_horizon horizon;   /* empty if nothing changes with the year or scenario */
    bool has_protection;
};

#endif
