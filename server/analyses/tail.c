#include "core/stats/tail.h"

#include "core/numeric/sort.h"
#include "core/risk/measures.h"
#include "server/analyses/analyses.h"
#include "server/model/severity/laws.h"

enum {
    LEAST_VALUES = 10,
    MOST_POINTS = 100,
    STABILITY_POINTS = 15,
    SIMULATED_BLOCK = 100
};

typedef struct {
    const tw_law_family *family;
    double threshold;
    const double *sorted;
    size_t count;
    tw_extreme_method method;
    tw_tail_fit fit;
} fitting;

static tw_status run_fit(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    fitting *f = (fitting *)context + index;
    return f->count > 0 ? tw_fit_tail(f->family, f->threshold, f->sorted, f->count, f->method, &f->fit, error)
                        : TW_OK;
}

/* The values above the threshold, or none if they are too few or all equal. */
static fitting fitting_above(const tw_law_family *family, double threshold, const double *sorted,
                             size_t count) {
    size_t first = 0;
    while (first < count && sorted[first] <= threshold)
        first++;
    const bool usable = count - first >= LEAST_VALUES && sorted[first] < sorted[count - 1];
    return (fitting){.family = family,
                     .threshold = isinf(threshold) ? 0 : threshold,
                     .sorted = sorted + first,
                     .count = usable ? count - first : 0};
}

/* `values_for_one` is how many values stand behind each that was fitted. */
static void put_fits(const fitting *fits, double values_for_one, const cJSON *request, cJSON *list) {
    static const char *const methods[] = {"likelihood", "moments", "probability_weighted_moments"};
    for (const fitting *f = fits; f < fits + TW_EXTREME_METHODS && f->count > 0; f++) {
        const bool gpd = f->family == &tw_gpd_law;
        cJSON *entry = tw_put_object(list, NULL);
        tw_put_law(entry, &f->fit.law, false);
        tw_put_text(entry, "method", methods[f->method]);
        tw_put_count(entry, "values", f->count);
        cJSON *errors = tw_put_object(entry, "standard_errors");
        for (size_t i = gpd; i < 3; i++)
            tw_put_number(errors, f->family->parameter_names[i], sqrt(f->fit.covariance[i][i]));
        tw_put_number(entry, "loglik", f->fit.loglik);
        cJSON *levels = tw_put_array(entry, "return_levels");
        const cJSON *period = NULL;
        cJSON_ArrayForEach (period, tw_get(request, "return_periods")) {
            const double each = 1 / (period->valuedouble * tw_get_number(request, "values_per_year"));
            const double chance = gpd ? each * values_for_one : -expm1(values_for_one * log1p(-each));
            double spread = NAN;
            const double level = chance < 1 ? tw_return_level(&f->fit, -tw_fold(chance), &spread) : NAN;
            if (gpd) /* the share above the threshold is an estimate too */
                spread = hypot(spread, f->fit.law.parameters[1] * pow(chance, -f->fit.law.parameters[2]) *
                                           sqrt((1 - 1 / values_for_one) / (double)f->count));
            cJSON *row = tw_put_object(levels, NULL);
            tw_put_number(row, "return_period", period->valuedouble);
            tw_put_number(row, "level", level);
            tw_put_interval(row, "level_ci", level - TW_Z95 * spread, level + TW_Z95 * spread);
        }
    }
}

/* Steps of one at first, then by a constant ratio, so that about `points` of them reach `most`. */
static size_t next_rank(size_t rank, size_t most, double points) {
    const size_t grown = (size_t)((double)rank * pow((double)most, 1 / points));
    return grown > rank ? grown : rank + 1;
}

static void put_quantile_plot(const fitting *f, cJSON *points) {
    for (size_t rank = 1; rank <= f->count;
         rank = f->count <= 2 * (size_t)MOST_POINTS ? rank + 1 : next_rank(rank, f->count, MOST_POINTS)) {
        cJSON *point = tw_put_object(points, NULL);
        tw_put_number(point, "fitted",
                      tw_law_quantile(&f->fit.law, -tw_fold((double)rank / ((double)f->count + 1))));
        tw_put_number(point, "observed", f->sorted[f->count - rank]);
    }
}

static void put_sample_plots(const double *sorted, size_t count, cJSON *plots) {
    cJSON *mean_excess = tw_put_array(plots, "mean_excess");
    cJSON *hill = tw_put_array(plots, "hill");
    cJSON *log_log = tw_put_array(plots, "log_log");
    for (size_t k = 1; k < count; k = next_rank(k, count, MOST_POINTS)) {
        const tw_tail_estimates at = tw_tail_estimates_at(sorted, count, k);
        cJSON *point = tw_put_object(sorted[count - k] > 0 ? log_log : NULL, NULL);
        tw_put_number(point, "value", sorted[count - k]);
        tw_put_number(point, "exceedance", (double)k / ((double)count + 1));
        point = tw_put_object(k >= 3 && !isnan(at.mean_excess) ? mean_excess : NULL, NULL);
        tw_put_number(point, "threshold", at.threshold);
        tw_put_number(point, "mean_excess", at.mean_excess);
        tw_put_interval(point, "mean_excess_ci", at.mean_excess - TW_Z95 * at.mean_excess_error,
                        at.mean_excess + TW_Z95 * at.mean_excess_error);
        point = tw_put_object(k >= 3 && at.threshold > 0 ? hill : NULL, NULL);
        tw_put_count(point, "k", k);
        tw_put_number(point, "hill", at.hill);
        tw_put_number(point, "dekkers_einmahl_de_haan", at.moment);
    }
}

/* Above a threshold where the GPD holds, the shape and scale - shape * threshold stay the same. */
static void put_stability(const fitting *fits, cJSON *points) {
    for (const fitting *f = fits; f < fits + STABILITY_POINTS; f++) {
        if (f->count == 0 || (f > fits && f->threshold == f[-1].threshold))
            continue;
        const double shape = f->fit.law.parameters[2];
        const double margin = TW_Z95 * sqrt(f->fit.covariance[2][2]);
        cJSON *point = tw_put_object(points, NULL);
        tw_put_number(point, "threshold", f->threshold);
        tw_put_count(point, "exceedances", f->count);
        tw_put_number(point, "shape", shape);
        tw_put_interval(point, "shape_ci", shape - margin, shape + margin);
        tw_put_number(point, "modified_scale", f->fit.law.parameters[1] - shape * f->threshold);
    }
}

static fitting block_maxima(const tw_matrix *values, size_t size, const tw_inputs *inputs) {
    const size_t blocks = values->rows / size;
    double *maxima = TW_NEW(inputs->arena, double, blocks);
    for (size_t i = 0; maxima && i < blocks * size; i++)
        maxima[i / size] = i % size == 0 ? values->values[i] : fmax(maxima[i / size], values->values[i]);
    if (blocks * size < values->rows)
        tw_warn(inputs->warnings, "incomplete_blocks",
                "the last %zu values make no whole block, and the GEV leaves them out",
                values->rows - blocks * size);
    tw_sort(maxima, maxima ? blocks : 0);
    return fitting_above(&tw_gev_law, -INFINITY, maxima, maxima ? blocks : 0);
}

static void put_shape_estimates(const double *sorted, size_t count, size_t k, cJSON *document) {
    const tw_tail_estimates at = k > 0 && k < count ? tw_tail_estimates_at(sorted, count, k)
                                                    : (tw_tail_estimates){.hill = NAN, .moment = NAN};
    const double g = at.moment;
    const double variance =
        g >= 0 ? 1 + g * g
               : (1 - g) * (1 - g) * (1 - 2 * g) * (1 - g + 6 * g * g) / ((1 - 3 * g) * (1 - 4 * g));
    cJSON *hill = tw_put_object(document, "hill");
    tw_put_number(hill, "shape", at.hill);
    tw_put_number(hill, "standard_error", at.hill / sqrt((double)k));
    cJSON *moment = tw_put_object(document, "dekkers_einmahl_de_haan");
    tw_put_number(moment, "shape", g);
    tw_put_number(moment, "standard_error", sqrt(variance / (double)k));
}

tw_status tw_analyse_tail(const tw_inputs *inputs, const cJSON *request, bool csv, cJSON *document,
                          tw_error *error) {
    (void)csv;
    tw_matrix values;
    size_t count = 0;
    TW_TRY(tw_analysis_values(inputs, request, &values, document, error));
    const double *sorted = tw_sorted_values(values.values, values.rows, inputs->arena, &count);
    TW_CHECK_MEMORY(inputs->arena, error);
    if (count < LEAST_VALUES || sorted[0] == sorted[count - 1] || !isfinite(sorted[count - 1]))
        return TW_FAIL(error, TW_INVALID, "too_few_values",
                       "a tail needs %d finite values that are not all equal; there are %zu values",
                       LEAST_VALUES, count);
    const bool simulated = tw_get(request, "model") != NULL;
    const size_t usual_k = (size_t)fmax((double)count / (simulated ? 100 : 10), fmin(20, (double)count - 1));
    const double threshold =
        tw_get(request, "threshold") ? tw_get_number(request, "threshold") : sorted[count - 1 - usual_k];
    const size_t size = (size_t)fmax(tw_get_number(request, "block_size"),
                                     simulated && !tw_get(request, "block_size") ? SIMULATED_BLOCK : 1);
    enum {
        GEV = TW_EXTREME_METHODS,
        STABILITY = 2 * TW_EXTREME_METHODS
    };
    fitting fits[STABILITY + STABILITY_POINTS] = {
        fitting_above(&tw_gpd_law, threshold, sorted, count), [GEV] = block_maxima(&values, size, inputs)};
    for (size_t i = 0; i < STABILITY; i++) {
        fits[i] = fits[i - i % TW_EXTREME_METHODS];
        fits[i].method = (tw_extreme_method)(i % TW_EXTREME_METHODS);
    }
    const double widest = fmin((double)count / 2, 20000);
    for (size_t i = 0; i < STABILITY_POINTS && widest > 20; i++)
        fits[STABILITY + i] = fitting_above(
            &tw_gpd_law,
            sorted[count - 1 - (size_t)(widest * pow(20 / widest, (double)i / (STABILITY_POINTS - 1)))],
            sorted, count);
    const tw_runner runner = tw_runner_part(inputs->runner, 0.5, 1);
    TW_TRY(tw_parallel(&runner, TW_COUNT(fits), run_fit, fits, error));
    for (const fitting *f = fits; f <= fits + GEV; f += GEV) {
        if (f->count == 0)
            tw_warn(inputs->warnings, "too_few_values",
                    "no %s was fitted: it needs %d %s that are not all equal", f->family->name, LEAST_VALUES,
                    f == fits ? "values above the threshold" : "block maxima");
        else if (f->fit.law.parameters[2] < -0.5 || f->fit.law.parameters[2] > 0.5)
            tw_warn(inputs->warnings, "irregular_shape", "the %s's shape is %.2f, so %s", f->family->name,
                    f->fit.law.parameters[2],
                    f->fit.law.parameters[2] < 0
                        ? "the likelihood's standard errors do not hold"
                        : "the variance is infinite, and the estimates by moments do not hold");
    }
    tw_put_count(document, "values", count);
    tw_put_number(document, "threshold", threshold);
    tw_put_count(document, "block_size", size);
    put_shape_estimates(sorted, count, fits[0].count, document);
    cJSON *list = tw_put_array(document, "fits");
    put_fits(fits, (double)count / (double)fits[0].count, request, list);
    put_fits(fits + GEV, (double)size, request, list);
    cJSON *plots = tw_put_object(document, "plots");
    put_sample_plots(sorted, count, plots);
    put_quantile_plot(&fits[0], tw_put_array(plots, "gpd_qq"));
    put_quantile_plot(&fits[GEV], tw_put_array(plots, "gev_qq"));
    put_stability(fits + STABILITY, tw_put_array(plots, "threshold_stability"));
    return TW_OK;
}
