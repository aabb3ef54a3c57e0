#include "server/risk/answer/figures.h"

void tw_put_estimate(cJSON *object, const char *key, const char *interval_key, tw_estimate estimate,
                     bool exists) {
    tw_put_number(object, key, exists ? estimate.value : NAN);
    tw_put_interval(object, interval_key, exists ? estimate.low : NAN, estimate.high);
}

cJSON *tw_put_figures(const tw_evaluation *evaluation, const tw_figures *figures, cJSON *object) {
    const tw_query *query = evaluation->query;
    tw_put_estimate(object, "mean", "mean_ci", figures->mean, figures->has_mean);
    tw_put_number(object, "sd", figures->has_variance ? figures->sd : NAN);
    cJSON *measures = tw_put_array(object, "measures");
    for (size_t i = 0; i < query->level_count; i++) {
        const tw_tail *tail = &figures->tails[i];
        cJSON *measure = tw_put_object(measures, NULL);
        tw_put_number(measure, "level", query->levels[i]);
        tw_put_number(measure, "return_period", query->periods[i]);
        tw_put_estimate(measure, "var", "var_ci", tail->var, true);
        tw_put_estimate(measure, "es", "es_ci", tail->es, figures->has_mean);
        tw_put_number(measure, "capital", figures->has_mean ? tail->var.value - figures->mean.value : NAN);
        if (evaluation->method == TW_IMPORTANCE)
            tw_put_number(measure, "equivalent_samples", round(tail->equivalent_samples));
    }
    return measures;
}
