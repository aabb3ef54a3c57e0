/* One bootstrap replicate: a model fitted anew to resampled records, and simulated. */
#ifndef TW_RISK_REFIT_H
#define TW_RISK_REFIT_H

#include "core/base/bytes.h"
#include "server/risk/query.h"

enum {
    TW_REFITTED = 'r',
    TW_REFIT_UNCHANGED = 'u',
    TW_REFIT_FAILED = 'f'
};

/* Replicate 0 is the model itself. The result is one of those letters. After a failure comes its message;
 * otherwise, as doubles, each cell's mean, and then its VaR and ES at each level. A figure that does not
 * exist is infinite. */
tw_status tw_refit_figures(const tw_query *query, size_t replicate, uint64_t samples, const tw_runner *runner,
                           tw_bytes *result, tw_error *error);

#endif
