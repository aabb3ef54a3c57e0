/* API keys, in a text file beside the database: DATABASE.keys.
 *
 * They are not in the database because `tailwater key` runs beside the service, and a second writer could
 * corrupt it (see database.h). The file is replaced whole, so a reader needs no lock. A key is 256 random
 * bits, so a plain hash keeps it safe. */
#ifndef TW_STORE_KEYS_H
#define TW_STORE_KEYS_H

#include <stdio.h>

#include "core/base/arena.h"
#include "server/process/log.h"

typedef struct {
    char text[65];
} tw_key_hash;

typedef struct {
    char name[65];
    bool writes;
    long rate; /* requests a minute; 0 for the service's own setting */
    tw_timestamp created;
    tw_key_hash hash;
} tw_key;

typedef struct {
    size_t count;
    tw_key *items;
} tw_keys;

typedef struct {
    char text[68];
} tw_secret;

const char *tw_keys_path(const char *database, tw_arena *arena);
tw_key_hash tw_key_hash_of(const char *secret);

/* A NULL file holds no keys. */
tw_status tw_keys_read(FILE *file, tw_arena *arena, tw_keys *keys, tw_error *error);
tw_status tw_keys_load(const char *path, tw_arena *arena, tw_keys *keys, tw_error *error);
tw_status tw_keys_save(const char *path, const tw_keys *keys, tw_error *error);

/* The secret is not stored, and cannot be had again. */
tw_status tw_key_create(const char *path, const char *name, bool writes, long rate, tw_secret *secret,
                        tw_arena *arena, tw_error *error);
tw_status tw_key_revoke(const char *path, const char *name, tw_arena *arena, tw_error *error);

#endif
