/* Numerical maximum likelihood for a family of location, scale and perhaps shape. */
#ifndef TW_STATS_LAWS_LIKELIHOOD_H
#define TW_STATS_LAWS_LIKELIHOOD_H

#include "core/stats/laws/law.h"

/* Improves the parameters from `first_free` on. The shape stays above -1, below which no maximum exists. */
tw_status tw_law_maximise(tw_law *law, size_t first_free, const double *values, size_t count,
                          tw_error *error);

/* The inverse of the observed information: 3 x 3, with zeros for a fixed parameter; NaN if there is none. */
void tw_law_covariance(const tw_law *law, size_t first_free, const double *values, size_t count,
                       double covariance[3][3]);

#endif
