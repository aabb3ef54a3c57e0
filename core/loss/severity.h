/* Severity turns a site's uniform into losses. A type puts tw_severity first in its own struct. */
#ifndef TW_LOSS_SEVERITY_H
#define TW_LOSS_SEVERITY_H

#include "core/loss/frequency.h"
#include "core/loss/horizon.h"
#include "core/loss/units.h"
#include "core/numeric/simd.h"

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
    /* May be NULL. The mean loss of a draw; NaN if it has none. */
    double (*mean)(const void *plan, size_t unit);
} tw_severity_type;

struct tw_severity {
    const tw_severity_type *type;
    size_t unit_count;
    const tw_unit *units; /* by rising site */
    tw_horizon horizon;   /* empty if nothing changes with the year or scenario */
    bool has_protection;
    const tw_curve_counts *curve_counts; /* NULL unless it has return periods, and a frequency */
    const bool *falls; /* NULL, or for each site whether it is low uniforms that cost most, as under a put */
};

#endif
