/* Tests of a model's annual distribution against the years of a record. Years are taken to be independent. */
#ifndef TW_STATS_BACKTEST_H
#define TW_STATS_BACKTEST_H

#include "core/base/arena.h"
#include "core/numeric/optimise.h"

#define TW_BACKTEST_LEVELS 3
extern const double tw_backtest_levels[TW_BACKTEST_LEVELS];

typedef struct {
    double loss;
    tw_interval beyond; /* the model's chances of a larger loss in that year, and of one at least as large */
} tw_tested_year;

typedef struct {
    size_t exceedances[TW_BACKTEST_LEVELS];
    double exceedance_p[TW_BACKTEST_LEVELS]; /* binomial, of at least as many */
    double distance, distance_p;             /* Kolmogorov and Smirnov's, of the years' ranks in the model */
    double shift, shift_p; /* the mean normal score of those ranks; above 0 if the model is low */
    bool consistent;       /* a true model fails at most 4% of the time */
} tw_backtest;

/* For at least one year. `samples` is how many simulated years the chances rest on. */
tw_status tw_test_years(const tw_tested_year *years, size_t count, double samples, tw_arena *arena,
                        tw_backtest *test, tw_error *error);

/* The chance that the distance of `count` uniform values from their distribution is at least this. */
double tw_kolmogorov_p(size_t count, double distance);

#endif
