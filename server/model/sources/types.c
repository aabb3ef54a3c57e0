#include "server/model/part.h"

extern const tw_part_type tw_copula_source_part, tw_record_source_part, tw_elt_source_part,
    tw_ylt_source_part, tw_portfolio_source_part;

const tw_part_type *const tw_source_types[] = {&tw_copula_source_part,    &tw_record_source_part,
                                               &tw_elt_source_part,       &tw_ylt_source_part,
                                               &tw_portfolio_source_part, NULL};
