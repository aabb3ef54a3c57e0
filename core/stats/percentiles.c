#include "core/stats/percentiles.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/numeric/sort.h"

static double percentile(const double *sorted, size_t count, double level, tw_plotting_position position) {
    const double n = (double)count;
    if (position == TW_OVER_N_PLUS_ONE)
        level = tw_clamp(((n + 1) * level - 1) / (n - 1), (tw_interval){0, 1});
    return gsl_stats_quantile_from_sorted_data(sorted, 1, count, level);
}

tw_interval tw_percentile_interval(double *values, size_t count, tw_plotting_position position) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            values[kept++] = values[i];
    if (kept == 0 || 10 * kept < 9 * count)
        return (tw_interval){NAN, NAN};
    tw_sort(values, kept);
    return (tw_interval){percentile(values, kept, 0.025, position),
                         percentile(values, kept, 0.975, position)};
}
