#include "server/jobs/errand.h"

#include "server/formats/json/json.h"

typedef struct {
    tw_arena *arena;
    tw_errand_function *function;
    void *context;
} errand;

static tw_status run(void *context, size_t index, size_t worker, tw_error *error) {
    (void)index;
    (void)worker;
    const errand *e = context;
    tw_arena *previous = tw_json_use(e->arena);
    const tw_status status = e->function(e->context, error);
    tw_json_use(previous);
    return status;
}

tw_status tw_errand(tw_pool *pool, tw_arena *arena, tw_errand_function *function, void *context,
                    tw_error *error) {
    const tw_runner runner = tw_pool_runner(pool, NULL);
    return tw_parallel(&runner, 1, run, &(errand){arena, function, context}, error);
}
