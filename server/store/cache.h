/* The stored histograms. Past the size limit the oldest go first; datasets and models are never touched. */
#ifndef TW_STORE_CACHE_H
#define TW_STORE_CACHE_H

#include <stdatomic.h>

#include "core/loss/horizon.h"
#include "server/formats/hash.h"
#include "server/store/database.h"

typedef struct {
    tw_database *database;
    int64_t limit;
    _Atomic int64_t bytes;
} tw_cache;

typedef struct {
    tw_hash key;
    const char *model_version;
    const char *region;
    const tw_case *when;
    const tw_bytes *histogram;
} tw_cache_entry;

tw_status tw_cache_open(tw_cache *cache, tw_database *database, int64_t limit, tw_error *error);

/* On a miss, histogram->data is NULL. Otherwise it lives in the arena, and must not be grown or freed. */
tw_status tw_cache_find(tw_cache *cache, const tw_hash *key, tw_arena *arena, tw_bytes *histogram,
                        tw_error *error);

tw_status tw_cache_store(tw_cache *cache, const tw_cache_entry *entries, size_t count, tw_error *error);

#endif
