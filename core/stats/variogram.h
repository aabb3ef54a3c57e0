/* The empirical semivariogram, and a Matern with a nugget fitted to it (Merk 2018, section 2.5). */
#ifndef TW_STATS_VARIOGRAM_H
#define TW_STATS_VARIOGRAM_H

#include "core/base/arena.h"
#include "core/base/runner.h"
#include "core/stats/geography.h"

typedef struct {
    tw_position position;
    double value;
    double group; /* only points of one group are paired; in rising order */
} tw_point_value;

typedef struct {
    double pairs, km, semivariance; /* the last two are means */
} tw_lag;

/* In bins of equal width, up to `reach` kilometres. */
tw_status tw_semivariogram(const tw_point_value *points, size_t count, double reach, size_t bins,
                           const tw_runner *runner, tw_arena *arena, tw_lag *lags, tw_error *error);

typedef struct {
    double nugget, partial_sill, range, smoothness;
} tw_variogram;

double tw_variogram_at(const tw_variogram *model, double km);

/* By least squares, each bin weighted by its pairs over its squared value. A smoothness that is NaN is fitted
 * too. */
tw_status tw_fit_variogram(const tw_lag *lags, size_t bins, double reach, tw_variogram *model,
                           tw_error *error);

#endif
