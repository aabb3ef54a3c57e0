#include "server/model/part.h"

extern const tw_part_type tw_annual_part, tw_poisson_part, tw_negative_binomial_part, tw_hurdle_part;

const tw_part_type *const tw_frequency_types[] = {&tw_annual_part, &tw_poisson_part,
                                                  &tw_negative_binomial_part, &tw_hurdle_part, NULL};
