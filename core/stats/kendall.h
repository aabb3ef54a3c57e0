/* Kendall's tau-b. Each pair of series uses the rows that both have. */
#ifndef TW_STATS_KENDALL_H
#define TW_STATS_KENDALL_H

#include "core/base/runner.h"
#include "core/stats/ranks.h"

typedef struct {
    size_t rows;
    double concordant, discordant;
    double tau; /* NaN if either series is constant on those rows */
    double z;   /* standard normal under independence, allowing for ties; 0 where tau is NaN */
} tw_concordance;

static inline size_t tw_kendall_scratch(size_t rows) {
    return 2 * rows + 2;
}

/* In time n log n. `scratch` holds tw_kendall_scratch(rows) items. */
tw_concordance tw_kendall(const tw_ranks *x, const tw_ranks *y, uint32_t *scratch);

/* Fills the count x count matrix `tau`. */
tw_status tw_kendall_matrix(const tw_ranks *series, size_t count, const tw_runner *runner, double *tau,
                            tw_error *error);

/* The two-sided p-value of a standard normal statistic. */
double tw_two_sided_p(double z);

#endif
