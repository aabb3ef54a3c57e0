/* The diagnostics of the tail analysis. */
#ifndef TW_ANALYSES_TAIL_PLOTS_H
#define TW_ANALYSES_TAIL_PLOTS_H

#include "core/stats/tail.h"
#include "server/formats/json/json.h"

/* Adds `mean_excess`, `hill` and `log_log`. */
void tw_put_sample_plots(const double *sorted, size_t count, cJSON *plots);

void tw_put_quantile_plot(const tw_extremes *extremes, const tw_law *law, cJSON *points);
void tw_put_stability(const tw_extremes *peaks, const tw_tail_fit *fit, cJSON *point);

/* Adds `hill` and `dekkers_einmahl_de_haan`. They need the next lower value, just before the peaks. */
void tw_put_shape_estimates(const tw_extremes *peaks, bool has_next, cJSON *document);

#endif
