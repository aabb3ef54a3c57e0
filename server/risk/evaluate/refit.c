#include "server/risk/evaluate/refit.h"

#include <string.h>

#include "server/model/build.h"
#include "server/model/severity/index.h"
#include "server/risk/evaluate/evaluate.h"

static void append(tw_bytes *result, double value, bool exists) {
    tw_bytes_append(result, &(double){exists ? value : INFINITY}, sizeof value);
}

static tw_status refit(const tw_query *original, size_t replicate, uint64_t samples, const tw_runner *runner,
                       tw_bytes *result, tw_error *error) {
    const tw_random random = {
        .seed = original->run.seed, .stream = TW_STREAM_BOOTSTRAP, .replicate = (uint32_t)replicate};
    const tw_runner fitting = tw_runner_part(runner, 0, 0.5);
    const tw_runner simulating = tw_runner_part(runner, 0.5, 1);
    tw_built_model model = *original->model;
    model.variant.contracts = tw_model_contracts(original->model);
    if (replicate > 0)
        TW_TRY(tw_model_refit(&model, &random, &fitting, error));
    tw_query query;
    TW_TRY(tw_query_select(&model, original->request, &query, error));
    if (query.run.cell_count != original->run.cell_count)
        return TW_FAIL(error, TW_INVALID, "too_few_rows", "a refit lacks some of the model's years");
    query.run.single = original->run.single;
    query.level_count = original->level_count;
    query.levels = original->levels;
    query.samples = samples;
    query.importance = original->importance;
    query.automatic = original->automatic;
    TW_TRY(tw_plan_query(&query, error));
    tw_evaluation evaluation = {.query = &query, .runner = &simulating, .share = 1};
    TW_TRY(tw_evaluate(&evaluation, error));
    bool same = false;
    TW_TRY(tw_same_state(model.state, original->model->state, &same, error));
    tw_bytes_format(result, "%c", same ? TW_REFIT_UNCHANGED : TW_REFITTED);
    for (const tw_figures *figures = evaluation.cells; figures < evaluation.cells + query.run.cell_count;
         figures++) {
        append(result, figures->mean.value, figures->has_mean);
        for (size_t i = 0; i < query.level_count; i++) {
            append(result, figures->tails[i].var.value, true);
            append(result, figures->tails[i].es.value, figures->has_mean);
        }
    }
    return TW_OK;
}

typedef struct {
    const tw_query *query;
    uint64_t samples;
    tw_shard_function *take;
    void *context;
} refits;

static tw_status refit_shard(void *context, size_t replicate, const tw_runner *runner, tw_bytes *result,
                             tw_error *error) {
    const refits *all = context;
    tw_arena arena = {0};
    tw_arena *previous = tw_json_use(&arena);
    const tw_status status = refit(all->query, replicate, all->samples, runner, result, error);
    tw_json_use(previous);
    tw_arena_free(&arena);
    if (status != TW_INVALID || replicate == 0)
        return status;
    tw_bytes_format(result, "%c%s", TW_REFIT_FAILED, error->message);
    return TW_OK;
}

static tw_status pass_on(void *context, size_t index, const tw_runner *runner, tw_bytes *result,
                         tw_error *error) {
    const refits *all = context;
    return all->take(all->context, index, runner, result, error);
}

tw_status tw_share_refits(const tw_broker *broker, const tw_query *query, size_t count, uint64_t samples,
                          tw_shard_function *take, void *context, const tw_runner *runner, tw_error *error) {
    refits all = {query, samples, take, context};
    return tw_send_shards(tw_workers_ready(broker) ? broker : NULL, query,
                          &(tw_division){.to = samples, .count = count},
                          (tw_shards){.run = refit_shard, .take = pass_on, .context = &all}, runner, error);
}

tw_status tw_open_refits(const tw_query *query, const tw_division *sent, tw_shards *shards, tw_error *error) {
    const refits all = {.query = query, .samples = sent->to};
    *shards =
        (tw_shards){.count = sent->count, .run = refit_shard, .context = TW_COPY(tw_json_arena(), &all, 1)};
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return TW_OK;
}
