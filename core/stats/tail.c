#include "core/stats/tail.h"

#include <stdlib.h>

#include "core/numeric/random.h"
#include "core/stats/laws/likelihood.h"

enum {
    RESAMPLES = 200
};

/* Counting the draws of each value keeps a resample sorted. */
static void resample(const double *sorted, size_t count, uint32_t replicate, double *times, double *out) {
    tw_random random = {.seed = 1, .stream = TW_STREAM_BOOTSTRAP, .replicate = replicate};
    for (size_t i = 0; i < count; i++)
        times[tw_random_below(&random, count)]++;
    for (size_t i = 0; i < count; i++) {
        for (size_t left = (size_t)times[i]; left > 0; left--)
            *out++ = sorted[i];
        times[i] = 0;
    }
}

static tw_status resampled_covariance(const double *sorted, size_t count, tw_extreme_method method,
                                      tw_tail_fit *fit, tw_error *error) {
    double *scratch = calloc(2 * count, sizeof *scratch);
    if (!scratch)
        return TW_OUT_OF_MEMORY(error);
    double means[3] = {0};
    double products[3][3] = {0};
    for (uint32_t replicate = 0; replicate < RESAMPLES; replicate++) {
        tw_law law = fit->law;
        resample(sorted, count, replicate, scratch, scratch + count);
        tw_extreme_fit(scratch + count, count, method, &law, error);
        for (size_t i = 0; i < 3; i++) {
            means[i] += (law.parameters[i] - fit->law.parameters[i]) / RESAMPLES;
            for (size_t j = 0; j < 3; j++)
                products[i][j] += (law.parameters[i] - fit->law.parameters[i]) *
                                  (law.parameters[j] - fit->law.parameters[j]) / RESAMPLES;
        }
    }
    for (size_t i = 0; i < 9; i++)
        fit->covariance[i / 3][i % 3] = products[i / 3][i % 3] - means[i / 3] * means[i % 3];
    free(scratch);
    return TW_OK;
}

tw_status tw_fit_tail(const tw_extremes *extremes, tw_extreme_method method, tw_tail_fit *fit,
                      tw_error *error) {
    const double *sorted = extremes->sorted;
    const size_t count = extremes->count;
    fit->law = (tw_law){.family = extremes->family, .parameters = {extremes->threshold}};
    TW_TRY(tw_extreme_fit(sorted, count, method, &fit->law, error));
    fit->loglik = tw_law_loglik(&fit->law, sorted, count);
    if (method != TW_BY_LIKELIHOOD)
        return resampled_covariance(sorted, count, method, fit, error);
    tw_law_covariance(&fit->law, extremes->family == &tw_gpd_law, sorted, count, fit->covariance);
    return TW_OK;
}

double tw_return_level(const tw_extremes *extremes, const tw_law *law, double chance) {
    const double among_them = chance * (double)extremes->among / (double)extremes->count;
    const bool has_zeros = extremes->family == &tw_gev_law && extremes->among > extremes->count;
    if (!(among_them < 1))
        return has_zeros && chance < 1 ? 0 : NAN;
    const double level = tw_law_quantile(law, -tw_fold(among_them));
    return has_zeros ? fmax(level, 0) : level;
}

tw_tail_estimates tw_tail_estimates_at(const double *sorted, size_t count, size_t k) {
    const double threshold = sorted[count - 1 - k];
    double logs[2] = {0};
    double excesses[2] = {0};
    double above = 0; /* fewer than k if values tie with the threshold */
    for (size_t i = count - k; i < count; i++) {
        const double spacing = threshold > 0 ? log(sorted[i] / threshold) : NAN;
        logs[0] += spacing / (double)k;
        logs[1] += spacing * spacing / (double)k;
        excesses[0] += sorted[i] - threshold;
        excesses[1] += (sorted[i] - threshold) * (sorted[i] - threshold);
        above += sorted[i] > threshold;
    }
    const double mean = excesses[0] / above;
    return (tw_tail_estimates){threshold, logs[0], logs[0] + 1 - 0.5 / (1 - logs[0] * logs[0] / logs[1]),
                               mean, sqrt(fmax(excesses[1] / above - mean * mean, 0) / (above - 1))};
}
