#include "server/model/part.h"

extern const tw_part_type tw_curves_part, tw_parametric_part, tw_index_part, tw_regression_part;

const tw_part_type *const tw_severity_types[] = {&tw_curves_part, &tw_parametric_part, &tw_index_part,
                                                 &tw_regression_part, NULL};
