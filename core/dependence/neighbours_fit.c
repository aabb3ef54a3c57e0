#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "core/base/bytes.h"
#include "core/dependence/neighbours.h"
#include "core/numeric/sort.h"

typedef struct {
    const double *ratios;
    size_t count;
} ratio_sample;

static double folded_normal_misfit(const double *point, void *context) {
    const ratio_sample *sample = context;
    const double mean = fabs(point[0]);
    const double variance = exp(2 * point[1]);
    double total = 0;
    for (size_t i = 0; i < sample->count; i++) {
        const double z = sample->ratios[i];
        total += point[1] + 0.5 * (z - mean) * (z - mean) / variance - log1p(exp(-2 * z * mean / variance));
    }
    return total;
}

static double period_of(const tw_neighbourhoods *model, double u) {
    return 1 / (model->low ? u : 1 - u);
}

/* The data do not say which zone started the storm. As in the thesis, where only one is above the threshold
 * it is taken to be that one. */
static void collect(const tw_neighbourhoods *model, const tw_matrix *u, tw_bytes *ratios) {
    for (const tw_neighbour_link *link = model->links; link < model->links + model->link_count; link++) {
        for (size_t row = 0; row < u->rows; row++) {
            const double from = period_of(model, tw_column(u, link->from)[row]);
            const double to = period_of(model, tw_column(u, link->to)[row]);
            const double ratio =
                fmin(from, to) > model->threshold ? to / from : fmin(from, to) / fmax(from, to);
            if (!isnan(from + to) && fmax(from, to) > model->threshold)
                tw_bytes_append(ratios, &ratio, sizeof ratio);
        }
    }
}

static tw_status fit(tw_neighbourhoods *model, double *ratios, size_t count, tw_error *error) {
    tw_sort(ratios, count);
    if (count < 10 || ratios[0] == ratios[count - 1])
        return TW_FAIL(error, TW_INVALID, "too_few_values",
                       "neighbours exceed the threshold of %g in %zu cases, too few or too alike to fit "
                       "the deviation; give its parameters, or lower the threshold",
                       model->threshold, count);
    tw_deviation *deviation = &model->deviation;
    if (deviation->kind == TW_PARETO) {
        double logs = 0;
        for (size_t i = 0; i < count; i++)
            logs += log1p(ratios[i]);
        deviation->alpha = (double)count / logs;
        return TW_OK;
    }
    double point[] = {gsl_stats_mean(ratios, 1, count), log(gsl_stats_sd(ratios, 1, count))};
    TW_TRY(tw_minimise_rough(folded_normal_misfit, &(ratio_sample){ratios, count}, 2, point, error));
    deviation->mean = fabs(point[0]);
    deviation->sd = exp(point[1]);
    return TW_OK;
}

tw_status tw_fit_deviation(tw_neighbourhoods *model, const tw_matrix *u, size_t *ratios, tw_error *error) {
    tw_bytes found = {0};
    collect(model, u, &found);
    *ratios = found.length / sizeof(double);
    const tw_status status =
        found.failed ? TW_OUT_OF_MEMORY(error) : fit(model, (double *)(void *)found.data, *ratios, error);
    tw_bytes_free(&found);
    return status;
}
