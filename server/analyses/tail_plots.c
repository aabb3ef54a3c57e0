#include "server/analyses/tail_plots.h"

#include "core/risk/measures.h"

enum {
    MOST_POINTS = 100
};

/* Steps of one at first, then by a constant ratio, so that about `points` of them reach `most`. */
static size_t next_rank(size_t rank, size_t most, double points) {
    const size_t grown = (size_t)((double)rank * pow((double)most, 1 / points));
    return grown > rank ? grown : rank + 1;
}

void tw_put_quantile_plot(const tw_extremes *extremes, const tw_law *law, cJSON *points) {
    for (size_t rank = 1; rank <= extremes->count;
         rank = extremes->count <= 2 * (size_t)MOST_POINTS ? rank + 1
                                                           : next_rank(rank, extremes->count, MOST_POINTS)) {
        cJSON *point = tw_put_object(points, NULL);
        tw_put_number(point, "fitted",
                      tw_law_quantile(law, -tw_fold((double)rank / ((double)extremes->count + 1))));
        tw_put_number(point, "observed", extremes->sorted[extremes->count - rank]);
    }
}

void tw_put_sample_plots(const double *sorted, size_t count, cJSON *plots) {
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
void tw_put_stability(const tw_extremes *peaks, const tw_tail_fit *fit, cJSON *point) {
    const double shape = fit->law.parameters[2];
    const double margin = TW_Z95 * sqrt(fit->covariance[2][2]);
    tw_put_number(point, "threshold", peaks->threshold);
    tw_put_count(point, "exceedances", peaks->count);
    tw_put_number(point, "shape", shape);
    tw_put_interval(point, "shape_ci", shape - margin, shape + margin);
    tw_put_number(point, "modified_scale", fit->law.parameters[1] - shape * peaks->threshold);
}

void tw_put_shape_estimates(const tw_extremes *peaks, bool has_next, cJSON *document) {
    const size_t k = peaks->count;
    const tw_tail_estimates at = k > 0 && has_next ? tw_tail_estimates_at(peaks->sorted - 1, k + 1, k)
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
