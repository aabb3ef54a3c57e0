/* The models that are loaded. One that is replaced or deleted lasts until its last user lets go. */
#ifndef TW_MODEL_REGISTRY_H
#define TW_MODEL_REGISTRY_H

#include <pthread.h>

#include "server/jobs/pool.h"
#include "server/model/model.h"

#define TW_LOADED_MODELS 16

typedef struct tw_registry {
    tw_database *database;
    tw_pool *pool;
    pthread_mutex_t lock;
    struct tw_loaded_model *loaded[TW_LOADED_MODELS]; /* the most recently used first */
    _Atomic uint64_t changes;                         /* counts every model stored or deleted */
} tw_registry;

/* Not from a thread of the pool, on which the loading is done. */
tw_status tw_registry_acquire(tw_registry *registry, const char *name, const tw_built_model **model,
                              tw_error *error);
void tw_registry_release(const tw_built_model *model);

/* Call after storing or deleting a model. NULL forgets them all. */
void tw_registry_forget(tw_registry *registry, const char *name);

#endif
