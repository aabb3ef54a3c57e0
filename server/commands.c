#include "server/commands.h"

#include <string.h>

#include "server/process/config.h"
#include "server/service.h"
#include "server/store/backup.h"
#include "server/store/files.h"
#include "server/store/keys.h"

#define MISUSE(error, usage) TW_FAIL(error, TW_INVALID, "bad_flag", "usage: tailwater " usage " [--db FILE]")

/* The secret alone goes to standard output, for a script to take. */
static tw_status create_key(const char *path, const tw_key_flags *flags, tw_arena *arena, tw_error *error) {
    const bool writes = strcmp(flags->role, "write") == 0;
    if (!writes && strcmp(flags->role, "read") != 0)
        return TW_FAIL(error, TW_INVALID, "bad_flag", "--role is '%s'; it must be read or write",
                       flags->role);
    tw_secret secret;
    TW_TRY(tw_key_create(path, flags->words.items[1], writes, flags->rate, &secret, arena, error));
    fprintf(stderr, "Stored the hash of %s key '%s' in %s. The key is shown only now.\n", flags->role,
            flags->words.items[1], path);
    return puts(secret.text) >= 0 && fflush(stdout) == 0 ? TW_OK : tw_file_failure("show", "the key", error);
}

static tw_status list_keys(const char *path, tw_arena *arena, tw_error *error) {
    tw_keys keys;
    TW_TRY(tw_keys_load(path, arena, &keys, error));
    printf("%-24s %-6s %-9s %s\n", "name", "role", "rate", "created");
    for (size_t i = 0; i < keys.count; i++) {
        const tw_key *key = &keys.items[i];
        printf("%-24s %-6s %-9s %s\n", key->name, key->writes ? "write" : "read",
               key->rate > 0 ? tw_arena_format(arena, "%ld", key->rate) : "default", key->created.text);
    }
    return TW_OK;
}

static tw_status run_key_command(const tw_key_flags *flags, tw_arena *arena, tw_error *error) {
    const char *path = tw_keys_path(flags->db, arena);
    const tw_words *words = &flags->words;
    TW_CHECK_MEMORY(arena, error);
    if (words->count == 2 && strcmp(words->items[0], "create") == 0)
        return create_key(path, flags, arena, error);
    if (words->count == 2 && strcmp(words->items[0], "revoke") == 0)
        return tw_key_revoke(path, words->items[1], arena, error);
    if (words->count == 1 && strcmp(words->items[0], "list") == 0)
        return list_keys(path, arena, error);
    return MISUSE(error, "key create NAME [--role read|write] [--rate N] | key list | key revoke NAME");
}

tw_status tw_key_command(int count, char **arguments, tw_error *error) {
    tw_key_flags flags;
    TW_TRY(tw_key_flags_read(count, arguments, &flags, error));
    TW_TRY(tw_process_setup(error));
    tw_arena arena = {0};
    const tw_status status = run_key_command(&flags, &arena, error);
    tw_arena_free(&arena);
    return status;
}

tw_status tw_backup_command(int count, char **arguments, tw_error *error) {
    tw_backup_flags flags;
    TW_TRY(tw_backup_flags_read(count, arguments, &flags, error));
    if (flags.words.count != 1)
        return MISUSE(error, "backup COPY");
    tw_arena arena = {0};
    const tw_status status = tw_backup(flags.db, flags.words.items[0], &arena, error);
    tw_arena_free(&arena);
    if (status == TW_OK)
        printf("Copied %s to %s\n", flags.db, flags.words.items[0]);
    return status;
}
