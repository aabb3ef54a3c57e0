#include "server/model/part.h"

extern const tw_part_type tw_independent_part, tw_comonotone_part, tw_vine_part, tw_neighbours_part,
    tw_hubs_part, tw_joint_part, tw_empirical_part, tw_factor_part;

const tw_part_type *const tw_dependence_types[] = {&tw_independent_part, &tw_comonotone_part, &tw_vine_part,
                                                   &tw_neighbours_part,  &tw_hubs_part,       &tw_joint_part,
                                                   &tw_empirical_part,   &tw_factor_part,     NULL};
