#include "core/base/runner.h"

typedef struct {
    const tw_runner *runner;
    size_t count;
    tw_task *task;
    void *context;
    atomic_size_t finished;
    atomic_bool failed;
    tw_error *error; /* written by the first task to fail */
} task_group;

tw_runner tw_runner_part(const tw_runner *runner, double from, double to) {
    tw_runner part = *runner;
    part.from = runner->from + from * runner->span;
    part.span = (to - from) * runner->span;
    return part;
}

tw_status tw_runner_check(const tw_runner *runner, tw_error *error) {
    if (runner->progress && atomic_load(&runner->progress->cancelled))
        return TW_FAIL(error, TW_CANCELLED, "cancelled", "the job was cancelled");
    return TW_OK;
}

void tw_runner_report(const tw_runner *runner, double share) {
    if (!runner->progress)
        return;
    const double reached = runner->from + share * runner->span;
    double known = atomic_load(&runner->progress->fraction);
    while (known < reached && !atomic_compare_exchange_weak(&runner->progress->fraction, &known, reached))
        continue;
}

static void run_task(void *context, size_t index, size_t worker) {
    task_group *group = context;
    if (atomic_load(&group->failed))
        return;
    tw_error error;
    if (tw_runner_check(group->runner, &error) == TW_OK &&
        group->task(group->context, index, worker, &error) == TW_OK)
        tw_runner_report(group->runner,
                         (double)(atomic_fetch_add(&group->finished, 1) + 1) / (double)group->count);
    else if (!atomic_exchange(&group->failed, true))
        *group->error = error;
}

tw_status tw_parallel(const tw_runner *runner, size_t count, tw_task *task, void *context, tw_error *error) {
    task_group group = {.runner = runner, .count = count, .task = task, .context = context, .error = error};
    if (runner->spread && count > 0) {
        runner->spread(runner->pool, count, run_task, &group);
    } else {
        for (size_t i = 0; i < count; i++)
            run_task(&group, i, 0);
    }
    return atomic_load(&group.failed) ? error->status : TW_OK;
}

typedef struct {
    tw_arena_task *task;
    void *context;
} arena_tasks;

static tw_status run_in_arena(void *context, size_t index, size_t worker, tw_error *error) {
    (void)worker;
    const arena_tasks *tasks = context;
    tw_arena scratch = {0};
    const tw_status status = tasks->task(tasks->context, index, &scratch, error);
    tw_arena_free(&scratch);
    return status;
}

tw_status tw_parallel_with_arenas(const tw_runner *runner, size_t count, tw_arena_task *task, void *context,
                                  tw_error *error) {
    return tw_parallel(runner, count, run_in_arena, &(arena_tasks){task, context}, error);
}
