#include "core/stats/variogram.h"

#include "core/numeric/optimise.h"
#include "core/stats/surface.h"

/* The pairs are always added in this many parts, whatever the number of threads. */
enum {
    PARTS = 64
};

typedef struct {
    const tw_point_value *points;
    double (*vectors)[3];
    size_t count, bins;
    double reach;
    tw_lag *sums;
} pairing;

static tw_status add_pairs(void *context, size_t part, size_t worker, tw_error *error) {
    (void)worker;
    (void)error;
    const pairing *p = context;
    for (size_t i = part; i < p->count; i += PARTS) {
        for (size_t j = i + 1; j < p->count && p->points[j].group == p->points[i].group; j++) {
            double chord = 0;
            for (size_t k = 0; k < 3; k++)
                chord += (p->vectors[i][k] - p->vectors[j][k]) * (p->vectors[i][k] - p->vectors[j][k]);
            const double km = TW_KM_PER_DEGREE * 360 / M_PI * asin(fmin(sqrt(chord) / 2, 1));
            const size_t bin = (size_t)fmin(km / p->reach * (double)p->bins, (double)p->bins);
            const double gap = p->points[i].value - p->points[j].value;
            if (bin == p->bins)
                continue;
            tw_lag *sum = &p->sums[part * p->bins + bin];
            *sum = (tw_lag){sum->pairs + 1, sum->km + km, sum->semivariance + gap * gap / 2};
        }
    }
    return TW_OK;
}

tw_status tw_semivariogram(const tw_point_value *points, size_t count, double reach, size_t bins,
                           const tw_runner *runner, tw_arena *arena, tw_lag *lags, tw_error *error) {
    pairing p = {points, tw_arena_allocate(arena, count, sizeof *p.vectors),
                 count,  bins,
                 reach,  TW_NEW(arena, tw_lag, PARTS * bins)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < count; i++) {
        const tw_position at = {points[i].position.lat * M_PI / 180, points[i].position.lon * M_PI / 180};
        p.vectors[i][0] = cos(at.lat) * cos(at.lon);
        p.vectors[i][1] = cos(at.lat) * sin(at.lon);
        p.vectors[i][2] = sin(at.lat);
    }
    TW_TRY(tw_parallel(runner, PARTS, add_pairs, &p, error));
    for (size_t bin = 0; bin < bins; bin++) {
        tw_lag all = {0};
        for (const tw_lag *sum = p.sums + bin; sum < p.sums + PARTS * bins; sum += bins)
            all = (tw_lag){all.pairs + sum->pairs, all.km + sum->km, all.semivariance + sum->semivariance};
        lags[bin] = (tw_lag){all.pairs, all.km / all.pairs, all.semivariance / all.pairs};
    }
    return TW_OK;
}

double tw_variogram_at(const tw_variogram *model, double km) {
    return model->nugget + model->partial_sill * (1 - tw_matern(km / model->range, model->smoothness));
}

typedef struct {
    const tw_lag *lags;
    size_t bins;
    double reach, smoothness;
    tw_variogram *model;
} curve_search;

/* For a range and smoothness, the nugget and the sill follow in closed form; neither may be negative. */
static double misfit(const double *point, void *context) {
    const curve_search *s = context;
    tw_variogram *model = s->model;
    *model =
        (tw_variogram){0, 1, s->reach * exp(point[0]), isnan(s->smoothness) ? exp(point[1]) : s->smoothness};
    double sums[5] = {0}; /* of the weights, and of those times x, x^2, y and xy */
    double pairs = 0;
    for (const tw_lag *lag = s->lags; lag < s->lags + s->bins; lag++) {
        if (!(lag->semivariance > 0))
            continue;
        const double x = tw_variogram_at(model, lag->km);
        const double terms[] = {1, x, x * x, lag->semivariance, x * lag->semivariance};
        pairs += lag->pairs;
        for (size_t k = 0; k < 5; k++)
            sums[k] += terms[k] * lag->pairs / (lag->semivariance * lag->semivariance);
    }
    const double spread = sums[0] * sums[2] - sums[1] * sums[1];
    model->partial_sill =
        spread > 1e-12 * sums[0] * sums[2]
            ? tw_clamp((sums[0] * sums[4] - sums[1] * sums[3]) / spread, (tw_interval){0, sums[4] / sums[2]})
            : 0;
    model->nugget = fmax((sums[3] - model->partial_sill * sums[1]) / sums[0], 0);
    return 1 - (model->nugget * sums[3] + model->partial_sill * sums[4]) / pairs;
}

tw_status tw_fit_variogram(const tw_lag *lags, size_t bins, double reach, tw_variogram *model,
                           tw_error *error) {
    size_t filled = 0;
    for (size_t bin = 0; bin < bins; bin++)
        filled += lags[bin].semivariance > 0;
    if (filled < 4)
        return TW_FAIL(error, TW_INVALID, "too_few_rows",
                       "only %zu bins have pairs of different values, and the fit needs four", filled);
    curve_search search = {lags, bins, reach, model->smoothness, model};
    const tw_interval bounds[] = {{log(1e-3), log(10)}, {log(0.2), log(5)}};
    double best[2] = {0};
    double least = INFINITY;
    for (int start = 0; start < 4; start++) {
        double point[] = {-1.4 * start, 0};
        double value = 0;
        TW_TRY(tw_minimise(misfit, &search, 2, bounds, point, &value, error));
        for (size_t k = 0; k < 2 && value < least; k++)
            best[k] = point[k];
        least = fmin(least, value);
    }
    misfit(best, &search);
    return TW_OK;
}
