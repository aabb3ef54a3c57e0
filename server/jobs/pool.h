/* The threads that compute. They serve all callers in turn, a step at a time, so one simulation has every
 * thread to itself, and yet a small request never waits for a large one to end. */
#ifndef TW_JOBS_POOL_H
#define TW_JOBS_POOL_H

#include "core/base/runner.h"

typedef struct tw_pool tw_pool;

tw_status tw_pool_start(size_t threads, tw_pool **pool, tw_error *error);

/* No work may be under way. */
void tw_pool_stop(tw_pool *pool);

tw_runner tw_pool_runner(tw_pool *pool, tw_progress *progress);

#endif
