#include "server/jobs/pool.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

/* The steps of one call. It lives on the caller's stack, and is in the queue while any step is unclaimed. */
typedef struct batch {
    tw_step *step;
    void *context;
    size_t count, claimed, finished;
    pthread_cond_t done;
    TAILQ_ENTRY(batch) link;
} batch;

struct tw_pool {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    TAILQ_HEAD(, batch) queue;
    bool stopping;
    size_t numbered; /* workers that have taken their number */
    size_t count;
    pthread_t threads[];
};

static void *work(void *argument) {
    tw_pool *pool = argument;
    pthread_mutex_lock(&pool->lock);
    const size_t worker = pool->numbered++;
    while (!pool->stopping) {
        batch *next = TAILQ_FIRST(&pool->queue);
        if (!next) {
            pthread_cond_wait(&pool->wake, &pool->lock);
            continue;
        }
        const size_t index = next->claimed++;
        TAILQ_REMOVE(&pool->queue, next, link);
        if (next->claimed < next->count)
            TAILQ_INSERT_TAIL(&pool->queue, next, link);
        pthread_mutex_unlock(&pool->lock);
        next->step(next->context, index, worker);
        pthread_mutex_lock(&pool->lock);
        if (++next->finished == next->count)
            pthread_cond_signal(&next->done);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void spread(void *argument, size_t count, tw_step *step, void *context) {
    tw_pool *pool = argument;
    batch own = {.step = step, .context = context, .count = count, .done = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&pool->lock);
    TAILQ_INSERT_HEAD(&pool->queue, &own, link);
    pthread_cond_broadcast(&pool->wake);
    while (own.finished < count)
        pthread_cond_wait(&own.done, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_destroy(&own.done);
}

tw_status tw_pool_start(size_t threads, tw_pool **pool, tw_error *error) {
    tw_pool *made = calloc(1, sizeof *made + threads * sizeof(pthread_t));
    if (!made)
        return TW_OUT_OF_MEMORY(error);
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->wake, NULL);
    TAILQ_INIT(&made->queue);
    while (made->count < threads && pthread_create(&made->threads[made->count], NULL, work, made) == 0)
        made->count++;
    if (made->count < threads) {
        tw_pool_stop(made);
        return TW_FAIL(error, TW_FAILED, "no_threads", "cannot start %zu threads", threads);
    }
    *pool = made;
    return TW_OK;
}

void tw_pool_stop(tw_pool *pool) {
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->count; i++)
        pthread_join(pool->threads[i], NULL);
    free(pool);
}

tw_runner tw_pool_runner(tw_pool *pool, tw_progress *progress) {
    return (tw_runner){
        .workers = pool->count, .spread = spread, .pool = pool, .progress = progress, .span = 1};
}
