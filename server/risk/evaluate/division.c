#include "server/risk/evaluate/division.h"

#include "server/model/bundle.h"

tw_status tw_send_shards(const tw_broker *broker, const tw_query *query, const tw_division *division,
                         tw_shards shards, const tw_runner *runner, tw_error *error) {
    cJSON *plan = cJSON_CreateObject();
    tw_put(plan, "request", tw_query_repeat(query));
    tw_put_numbers(plan, "shards",
                   (double[]){(double)division->from, (double)division->to, (double)division->count}, 3);
    if (division->run)
        tw_put(plan, "run", division->run);
    shards.count = division->count;
    shards.model_hash = query->model->fingerprint.text;
    shards.plan = tw_json_print(plan);
    shards.pack_model = tw_model_pack;
    shards.model = query->model;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return tw_run_shards(broker, &shards, runner, error);
}

tw_status tw_read_division(const tw_built_model *model, const char *text, tw_query *query,
                           tw_division *division, tw_error *error) {
    cJSON *plan = NULL;
    size_t count = 0;
    TW_TRY(tw_json_load(text, &plan, error));
    const double *numbers = tw_get_numbers(plan, "shards", tw_json_arena(), &count);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    if (count != 3)
        return TW_FAIL(error, TW_FAILED, "damaged_plan", "the plan arrived damaged");
    *division = (tw_division){.from = (uint64_t)numbers[0],
                              .to = (uint64_t)numbers[1],
                              .count = (size_t)numbers[2],
                              .run = tw_get(plan, "run")};
    TW_TRY(tw_query_select(model, tw_get(plan, "request"), query, error));
    TW_TRY(tw_query_settings(query, (double[]){0}, false, error));
    return tw_plan_query(query, error);
}
