/* Factors on frequency, severity and exposure, by scenario, year and region. */
#ifndef TW_LOSS_SCENARIOS_H
#define TW_LOSS_SCENARIOS_H

#include "core/loss/horizon.h"
#include "core/loss/units.h"

typedef struct {
    tw_horizon horizon;
    size_t region_count;
    tw_factors
        *factors; /* [case * region_count + region], with those of the region's ancestors multiplied in */
} tw_scenarios;

/* Between two years each factor moves linearly. A scenario that the table lacks follows its baseline, as far
 * as that goes, and is otherwise left alone. Sets *blend to SIZE_MAX for that. */
tw_status tw_scenarios_blend(const tw_scenarios *scenarios, const tw_case *wanted, tw_blend *blend,
                             tw_error *error);

/* `scenarios` may be NULL. */
tw_status tw_unit_factors(const tw_scenarios *scenarios, const tw_case *wanted, const tw_unit *units,
                          size_t count, tw_factors *factors, tw_error *error);

#endif
