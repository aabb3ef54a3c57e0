/* Standard errors of a pair copula fitted to ranks. */
#ifndef TW_COPULA_STANDARD_ERRORS_H
#define TW_COPULA_STANDARD_ERRORS_H

#include "core/copula/likelihood.h"

/* The sandwich of Genest, Ghoudi and Rivest (1995), which allows for the margins having been estimated. No
 * row may be missing. The errors are NaN if a parameter is at a bound, where no normal theory holds. */
tw_status tw_pair_standard_errors(const tw_pair *pair, const tw_margin margins[2], const tw_ranks ranks[2],
                                  tw_arena *arena, double errors[TW_MAX_PARAMETERS], tw_error *error);

#endif
