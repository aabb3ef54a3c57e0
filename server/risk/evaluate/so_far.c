#include "server/risk/evaluate/so_far.h"

#include "server/process/log.h"

#define SECONDS_BETWEEN_REPORTS 0.2

bool tw_estimate_is_due(const tw_evaluation *evaluation) {
    return evaluation->reporter.report && tw_seconds() > evaluation->reported + SECONDS_BETWEEN_REPORTS;
}

static void put_measures(const tw_query *query, const tw_figures *figures, uint64_t samples,
                         cJSON *estimate) {
    cJSON *measures = tw_put_array(estimate, "measures");
    for (size_t i = 0; i < query->level_count; i++) {
        if (tw_samples_for(query->levels[i], TW_LEAST_TAIL_SAMPLES) > (double)samples)
            continue;
        const tw_estimate var = figures->tails[i].var;
        cJSON *measure = tw_put_object(measures, NULL);
        tw_put_number(measure, "level", query->levels[i]);
        tw_put_number(measure, "return_period", query->periods[i]);
        tw_put_number(measure, "var", var.value);
        tw_put_interval(measure, "var_ci", var.low, var.high);
    }
}

void tw_report_estimate(tw_evaluation *evaluation, size_t cell, uint64_t samples) {
    if (!evaluation->reporter.report ||
        (evaluation->method == TW_COMPOUND && evaluation->cells[cell].needs.negative))
        return;
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    cJSON *estimate = cJSON_CreateObject();
    tw_put_cell(estimate, evaluation->query, cell);
    tw_put_copy(estimate, "basis", tw_get(evaluation->query->request, "basis"));
    tw_put_number(estimate, "samples", (double)samples);
    put_measures(evaluation->query, &evaluation->cells[cell], samples, estimate);
    const char *text = tw_json_print(estimate);
    if (!arena.failed)
        evaluation->reporter.report(evaluation->reporter.context, text);
    tw_json_use(previous);
    tw_arena_free(&arena);
    evaluation->reported = tw_seconds();
}
