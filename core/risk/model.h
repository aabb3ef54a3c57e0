/* What the simulation loop needs to know of a model. */
#ifndef TW_RISK_MODEL_H
#define TW_RISK_MODEL_H

#include <stdint.h>

#include "core/dependence/dependence.h"
#include "core/loss/severity.h"

typedef struct {
    const tw_dependence *dependence;
    const tw_severity *severity;
    size_t region_count;
    const size_t *region_parent; /* region 0 is the total; every other comes after its parent */
} tw_model;

/* One loss to be simulated: a region in a year and scenario. */
typedef struct {
    size_t region;
    size_t case_index;
} tw_cell;

/* A simulation. A cell's loss in a given sample does not depend on which other cells there are. */
typedef struct {
    const tw_model *model;
    size_t case_count;
    const tw_case *cases;
    const void **plans; /* the severity's, for each case */
    size_t cell_count;
    const tw_cell *cells; /* all different */
    uint64_t seed;
    uint32_t stream;                    /* 0, but in a pilot run */
    const struct tw_proposal *proposal; /* NULL for plain sampling */
} tw_run;

/* Fills run->plans. */
tw_status tw_run_plan(tw_run *run, tw_arena *arena, tw_error *error);

/* The narrowest support among the units of a cell. */
tw_support tw_cell_support(const tw_run *run, const tw_cell *cell);

#endif
