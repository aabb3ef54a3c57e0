#include "server/model/registry.h"

#include <stdlib.h>
#include <string.h>

#include "server/jobs/errand.h"
#include "server/model/build.h"

typedef struct tw_loaded_model {
    tw_built_model model; /* first, so that its address is the whole's */
    tw_arena arena;
    atomic_size_t holders;
} loaded_model;

void tw_registry_release(const tw_built_model *model) {
    loaded_model *loaded = (loaded_model *)model;
    if (!loaded || atomic_fetch_sub(&loaded->holders, 1) > 1)
        return;
    tw_arena_free(&loaded->arena);
    free(loaded);
}

/* The slot that holds the name, or else the last. */
static size_t slot_of(const tw_registry *registry, const char *name) {
    size_t slot = 0;
    while (slot + 1 < TW_LOADED_MODELS &&
           !(registry->loaded[slot] && strcmp(registry->loaded[slot]->model.name, name) == 0))
        slot++;
    return slot;
}

/* Puts a model first, in place of whatever its slot held. */
static void promote(tw_registry *registry, loaded_model *loaded) {
    const size_t slot = slot_of(registry, loaded->model.name);
    loaded_model *displaced = registry->loaded[slot];
    atomic_fetch_add(&loaded->holders, 1);
    memmove(registry->loaded + 1, registry->loaded, slot * sizeof(loaded_model *));
    registry->loaded[0] = loaded;
    tw_registry_release((const tw_built_model *)displaced);
}

typedef struct {
    tw_database *database;
    const char *name;
    tw_built_model *model;
} loading;

static tw_status load(void *context, tw_error *error) {
    const loading *l = context;
    return tw_model_open(l->database, l->name, l->model, error);
}

tw_status tw_registry_acquire(tw_registry *registry, const char *name, const tw_built_model **model,
                              tw_error *error) {
    pthread_mutex_lock(&registry->lock);
    const uint64_t changes = registry->changes;
    loaded_model *loaded = registry->loaded[slot_of(registry, name)];
    const bool found = loaded && strcmp(loaded->model.name, name) == 0;
    if (found) {
        atomic_fetch_add(&loaded->holders, 1);
        promote(registry, loaded);
    }
    pthread_mutex_unlock(&registry->lock);
    if (found) {
        *model = &loaded->model;
        return TW_OK;
    }
    loaded = calloc(1, sizeof *loaded);
    if (!loaded)
        return TW_OUT_OF_MEMORY(error);
    loaded->holders = 1;
    const tw_status status = tw_errand(registry->pool, &loaded->arena, load,
                                       &(loading){registry->database, name, &loaded->model}, error);
    pthread_mutex_lock(&registry->lock);
    const bool overtaken = changes != registry->changes;
    if (status == TW_OK && !overtaken)
        promote(registry, loaded);
    pthread_mutex_unlock(&registry->lock);
    if (status == TW_OK) {
        *model = &loaded->model;
        return TW_OK;
    }
    tw_registry_release(&loaded->model);
    /* A refit may have swept the old model's tables away in mid-load. */
    return status == TW_CONFLICT && overtaken ? tw_registry_acquire(registry, name, model, error) : status;
}

void tw_registry_forget(tw_registry *registry, const char *name) {
    pthread_mutex_lock(&registry->lock);
    registry->changes++;
    for (size_t slot = 0; slot < TW_LOADED_MODELS; slot++) {
        if (registry->loaded[slot] && (!name || strcmp(registry->loaded[slot]->model.name, name) == 0)) {
            tw_registry_release(&registry->loaded[slot]->model);
            registry->loaded[slot] = NULL;
        }
    }
    pthread_mutex_unlock(&registry->lock);
}
