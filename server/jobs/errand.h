/* Work that is too small to be a job, but that no HTTP thread should do: reading a table, loading a model. */
#ifndef TW_JOBS_ERRAND_H
#define TW_JOBS_ERRAND_H

#include "core/base/arena.h"
#include "server/jobs/pool.h"

typedef tw_status tw_errand_function(void *context, tw_error *error);

/* Runs the function on the pool, with `arena` as its JSON arena, and waits for it. It must not use the pool.
 */
tw_status tw_errand(tw_pool *pool, tw_arena *arena, tw_errand_function *function, void *context,
                    tw_error *error);

#endif
