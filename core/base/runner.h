/* How the core borrows threads, reports progress and learns of cancellation. It starts no threads itself. */
#ifndef TW_BASE_RUNNER_H
#define TW_BASE_RUNNER_H

#include <stdatomic.h>
#include <stdbool.h>

#include "core/base/arena.h"

typedef struct {
    atomic_bool cancelled;
    _Atomic double fraction; /* from 0 to 1; never falls */
} tw_progress;

/* Calls step(context, i, worker) once for each i below `count`, and returns when all have ended. No two
 * steps with the same `worker` overlap. */
typedef void tw_step(void *context, size_t index, size_t worker);
typedef void tw_spread(void *pool, size_t count, tw_step *step, void *context);

typedef struct {
    size_t workers;
    tw_spread *spread; /* NULL runs everything on the calling thread */
    void *pool;
    tw_progress *progress; /* may be NULL */
    double from, span;     /* the part of the whole job that this runner reports on */
} tw_runner;

#define TW_SERIAL ((tw_runner){.workers = 1, .span = 1})

/* The same threads, reporting on the share from `from` to `to` of this runner's work. */
tw_runner tw_runner_part(const tw_runner *runner, double from, double to);

/* Says that this share of the runner's work is done. tw_parallel does so itself. */
void tw_runner_report(const tw_runner *runner, double share);

/* Returns TW_CANCELLED once the work has been asked to stop. */
tw_status tw_runner_check(const tw_runner *runner, tw_error *error);

/* One of many independent pieces of work. `worker` is below runner->workers and picks scratch memory. */
typedef tw_status tw_task(void *context, size_t index, size_t worker, tw_error *error);

/* Runs `count` tasks in any order. Skips the rest after a failure or a cancellation. A task must not call
 * tw_parallel with the same pool. */
tw_status tw_parallel(const tw_runner *runner, size_t count, tw_task *task, void *context, tw_error *error);

/* The same for tasks that allocate: each gets an arena of its own, which is freed when it returns. */
typedef tw_status tw_arena_task(void *context, size_t index, tw_arena *scratch, tw_error *error);
tw_status tw_parallel_with_arenas(const tw_runner *runner, size_t count, tw_arena_task *task, void *context,
                                  tw_error *error);

#endif
