/* Weather indices: one value for each season of a daily series (Odening, Okhrin and Xu). */
#ifndef TW_STATS_INDICES_H
#define TW_STATS_INDICES_H

#include "core/stats/series.h"

typedef struct {
    enum {
        TW_RAINFALL_SUM,
        TW_WETTEST_RUN,
        TW_DEGREE_DAYS
    } kind;
    tw_date from,
        to; /* their years are ignored; a season that crosses New Year counts to the year in which it ends */
    int window;     /* of the wettest run, in days */
    double base;    /* of degree days */
    double allowed; /* the share of a season's days that may be missing; a sum is then scaled up to all of
                       them */
} tw_index;

typedef struct {
    tw_series series; /* a row for each season that the record touches; NaN where too many days are missing */
    tw_matrix missing; /* days */
} tw_seasons;

/* Refuses a repeated day, and a value that cannot be rain or a temperature. */
tw_status tw_seasonal_index(const tw_series *daily, const tw_index *index, tw_arena *arena,
                            tw_warnings *warnings, tw_seasons *seasons, tw_error *error);

/* A least-squares line through the values that are not NaN. */
typedef struct {
    double mean_year, mean, slope;
    double sd;      /* of the values about their mean */
    double p_value; /* of the t test of no slope; 1 where there can be none */
} tw_trend;

tw_trend tw_trend_of(const double *years, const double *values, size_t rows);

/* For each column, and then for the mean of their standard scores, which shows a trend that many share and
 * none shows alone. Stores the p-value up to which these are significant at 5%, by Benjamini and Hochberg
 * (1995). */
tw_status tw_test_trends(const double *years, const tw_matrix *values, tw_arena *arena, tw_trend **trends,
                         double *significant, tw_error *error);

#endif
