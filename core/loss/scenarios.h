/* Factors on frequency, severity and exposure, by scenario, year and region.
 *
 * Each region has a path of its own: its rows in the scenario, after its earlier rows in the baseline. It
 * starts from 1 in the baseline's year, moves linearly, and stays level after its last row. A region's
 * factors multiply those of the regions that hold it, and no other region's rows matter. */
#ifndef TW_LOSS_SCENARIOS_H
#define TW_LOSS_SCENARIOS_H

#include "core/loss/horizon.h"
#include "core/loss/units.h"

typedef struct {
    size_t case_index;
    size_t earlier;    /* 1 + the region's row before this one in the table, or 0 */
    double factors[3]; /* frequency, severity and exposure */
} tw_scenario_row;

typedef struct tw_scenarios tw_scenarios;

struct tw_scenarios {
    tw_horizon horizon; /* the cases of the rows, and then any of a baseline that the table lacks */
    size_t region_count;
    const size_t *region_parent;
    tw_scenario_row *rows;
    size_t *last_row; /* for each region: 1 + its last row, or 0 */
    double starts[2]; /* the rest of the model's years in which a path may start, or NaN */

    /* Further columns of the table, each with paths of its own, and what turns them into factors. */
    size_t further_count;
    tw_scenarios *further;
    tw_status (*apply_further)(const tw_scenarios *self, const tw_case *wanted, const tw_unit *units,
                               size_t count, tw_factors *factors, tw_arena *scratch, tw_error *error);
    const void *context;
};

/* Refuses a year outside those of a scenario that the table has. Any other follows the baseline. */
tw_status tw_scenarios_check(const tw_scenarios *scenarios, const tw_case *wanted, tw_error *error);

/* With no baseline of its own, a region starts in the table's first year, which other regions' rows set. If
 * the wanted case rests on that, returns the year and stores the first such region; otherwise NaN. */
double tw_assumed_start(const tw_scenarios *scenarios, const tw_case *wanted, size_t *region);

/* `scenarios` may be NULL. */
tw_status tw_unit_factors(const tw_scenarios *scenarios, const tw_case *wanted, const tw_unit *units,
                          size_t count, tw_factors *factors, tw_error *error);

#endif
