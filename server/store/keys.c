#include "server/store/keys.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "server/formats/names.h"
#include "server/store/files.h"

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"

const char *tw_keys_path(const char *database, tw_arena *arena) {
    return tw_arena_format(arena, "%s.keys", database);
}

tw_key_hash tw_key_hash_of(const char *secret) {
    unsigned char digest[crypto_hash_sha256_BYTES];
    tw_key_hash hash;
    crypto_hash_sha256(digest, (const unsigned char *)secret, strlen(secret));
    sodium_bin2hex(hash.text, sizeof hash.text, digest, sizeof digest);
    return hash;
}

static tw_status append(tw_keys *keys, const tw_key *key, tw_arena *arena, tw_error *error) {
    keys->items = tw_arena_grow(arena, keys->items, keys->count, sizeof *key);
    TW_CHECK_MEMORY(arena, error);
    keys->items[keys->count++] = *key;
    return TW_OK;
}

/* A line is: name, role, rate, time of creation, hash. */
tw_status tw_keys_read(FILE *file, tw_arena *arena, tw_keys *keys, tw_error *error) {
    *keys = (tw_keys){0};
    char line[256];
    while (file && fgets(line, sizeof line, file)) {
        tw_key key = {0};
        char role[8] = "";
        char rate[12] = "";
        sscanf(line, "%64[" NAME_LETTERS "] %7s %11[0-9] %31s %64[0-9a-f]", key.name, role, rate,
               key.created.text, key.hash.text);
        key.writes = strcmp(role, "write") == 0;
        key.rate = strtol(rate, NULL, 10);
        if (strlen(key.hash.text) != sizeof key.hash.text - 1 || (!key.writes && strcmp(role, "read") != 0))
            return TW_FAIL(error, TW_UNAVAILABLE, "keys_unreadable", "line %zu of the key file is damaged",
                           keys->count + 1);
        TW_TRY(append(keys, &key, arena, error));
    }
    return file && ferror(file) ? tw_file_failure("read", "the key file", error) : TW_OK;
}

tw_status tw_keys_load(const char *path, tw_arena *arena, tw_keys *keys, tw_error *error) {
    *keys = (tw_keys){0};
    FILE *file = fopen(path, "re");
    if (!file)
        return errno == ENOENT ? TW_OK : tw_file_failure("read", path, error);
    const tw_status status = tw_keys_read(file, arena, keys, error);
    fclose(file);
    return status;
}

tw_status tw_keys_save(const char *path, const tw_keys *keys, tw_error *error) {
    tw_draft draft;
    TW_TRY(tw_draft_begin(path, &draft, error));
    tw_status status = TW_OK;
    for (size_t i = 0; i < keys->count && status == TW_OK; i++) {
        const tw_key *key = &keys->items[i];
        if (dprintf(draft.descriptor, "%s %s %ld %s %s\n", key->name, key->writes ? "write" : "read",
                    key->rate, key->created.text, key->hash.text) < 0)
            status = tw_file_failure("write", path, error);
    }
    return tw_draft_end(&draft, path, status, error);
}

/* Adds `added`, or with NULL removes the named key. */
static tw_status edit(const char *path, const char *name, const tw_key *added, tw_arena *arena,
                      tw_error *error) {
    tw_keys keys;
    tw_names names = {0};
    TW_TRY(tw_keys_load(path, arena, &keys, error));
    size_t kept = 0;
    for (size_t i = 0; i < keys.count; i++) {
        if (strcmp(keys.items[i].name, name) != 0) {
            keys.items[kept] = keys.items[i];
            tw_names_add(&names, keys.items[kept++].name, arena);
        }
    }
    if (added && kept < keys.count)
        return TW_FAIL(error, TW_CONFLICT, "key_exists", "there is a key named '%s' already; revoke it first",
                       name);
    if (!added && kept == keys.count)
        return TW_FAIL(error, TW_NOT_FOUND, "unknown_key", "there is no key named '%s' in %s; %s", name, path,
                       tw_suggest(names.items, names.count, name, arena));
    keys.count = kept;
    if (added)
        TW_TRY(append(&keys, added, arena, error));
    return tw_keys_save(path, &keys, error);
}

/* The lock is on the folder, since the file itself is replaced. Without it, one command could undo another's
 * revocation. */
static tw_status edit_alone(const char *path, const char *name, const tw_key *added, tw_arena *arena,
                            tw_error *error) {
    const int folder = tw_open_folder(path);
    if (folder < 0)
        return tw_file_failure("write", path, error);
    const tw_status status = flock(folder, LOCK_EX) == 0 ? edit(path, name, added, arena, error)
                                                         : tw_file_failure("lock", path, error);
    close(folder);
    return status;
}

tw_status tw_key_create(const char *path, const char *name, bool writes, long rate, tw_secret *secret,
                        tw_arena *arena, tw_error *error) {
    tw_key key = {.writes = writes, .rate = rate, .created = tw_time_now()};
    if (*name == '\0' || strlen(name) >= sizeof key.name || name[strspn(name, NAME_LETTERS)] != '\0')
        return TW_FAIL(error, TW_INVALID, "invalid_name",
                       "a key's name is up to 64 letters, digits, '.', '_' or '-'");
    unsigned char random[32];
    randombytes_buf(random, sizeof random);
    *secret = (tw_secret){"tw_"};
    sodium_bin2hex(secret->text + 3, sizeof secret->text - 3, random, sizeof random);
    snprintf(key.name, sizeof key.name, "%s", name);
    key.hash = tw_key_hash_of(secret->text);
    return edit_alone(path, name, &key, arena, error);
}

tw_status tw_key_revoke(const char *path, const char *name, tw_arena *arena, tw_error *error) {
    return edit_alone(path, name, NULL, arena, error);
}
