#include "server/risk/evaluate/method.h"

#include <math.h>

#include "core/risk/pilot.h"

const char *tw_method_name(tw_method method) {
    static const char *const names[] = {
        [TW_PLAIN] = "plain", [TW_IMPORTANCE] = "importance", [TW_GIVEN_YEARS] = "given_years"};
    return names[method];
}

static bool may_steer(const tw_query *query) {
    const tw_event_source *source = query->model->core.source;
    return query->importance || (query->automatic && !source->years && tw_strand_count(source) == 1);
}

tw_status tw_choose_method(tw_evaluation *evaluation, const tw_runner *runner, tw_error *error) {
    const tw_query *query = evaluation->query;
    (void)runner;
    (void)error;
    const bool steered = may_steer(query);
    evaluation->method = steered ? TW_IMPORTANCE : TW_PLAIN;
    if (query->model->core.source->years)
        evaluation->method = TW_GIVEN_YEARS;
    evaluation->first_samples =
        fmax(20000, tw_samples_for(tw_level_range(query).high, steered ? TW_LEAST_TAIL_SAMPLES : 200));
    return TW_OK;
}

tw_status tw_find_proposal(const tw_query *query, const tw_runner *runner, const tw_proposal **proposal,
                           tw_error *error) {
    const tw_interval levels = tw_level_range(query);
    *proposal = NULL;
    return may_steer(query)
               ? tw_pilot(&query->run, levels.low, levels.high, runner, tw_json_arena(), proposal, error)
               : TW_OK;
}
