#include "server/store/backup.h"

#include <sqlite3.h>
#include <unistd.h>

#include "server/store/database.h"
#include "server/store/files.h"
#include "server/store/keys.h"

/* VACUUM INTO reads one snapshot, where the backup API would start again at each write. */
static tw_status copy(sqlite3 *source, const char *draft, tw_error *error) {
    sqlite3_stmt *identity = NULL;
    sqlite3_busy_timeout(source, 10000);
    const bool read = sqlite3_prepare_v2(source, "PRAGMA application_id", -1, &identity, NULL) == SQLITE_OK &&
                      sqlite3_step(identity) == SQLITE_ROW;
    const bool ours = read && sqlite3_column_int(identity, 0) == TW_APPLICATION_ID;
    sqlite3_finalize(identity);
    if (read && !ours)
        return TW_FAIL(error, TW_INVALID, "foreign_database", "it is not a Tailwater database");
    char *sql = sqlite3_mprintf("VACUUM INTO '%s%q'", *draft == '/' ? "" : "./", draft); /* never a URI */
    const bool copied = ours && sql && sqlite3_exec(source, sql, NULL, NULL, NULL) == SQLITE_OK;
    sqlite3_free(sql);
    return copied ? TW_OK : TW_FAIL(error, TW_FAILED, "database_error", "%s", sqlite3_errmsg(source));
}

/* The connection is read-only, so that it cannot checkpoint beside the service's (see database.h). */
static tw_status copy_database(const char *database, const char *draft, tw_error *error) {
    sqlite3 *source = NULL;
    const tw_status status = sqlite3_open_v2(database, &source, SQLITE_OPEN_READONLY, NULL) == SQLITE_OK
                                 ? copy(source, draft, error)
                                 : TW_FAIL(error, TW_FAILED, "database_error", "%s", sqlite3_errmsg(source));
    sqlite3_close(source);
    return status == TW_OK ? TW_OK : tw_error_context(error, "cannot back up %s", database);
}

static tw_status copy_keys(const char *from, const char *to, tw_arena *arena, tw_error *error) {
    tw_keys keys;
    TW_TRY(tw_keys_load(from, arena, &keys, error));
    return access(from, F_OK) == 0 ? tw_keys_save(to, &keys, error) : TW_OK;
}

tw_status tw_backup(const char *database, const char *target, tw_arena *arena, tw_error *error) {
    const char *keys = tw_keys_path(database, arena);
    /* A log left from another database would be applied to the copy. */
    const char *taken[] = {target, tw_keys_path(target, arena), tw_arena_format(arena, "%s-wal", target)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < TW_COUNT(taken); i++)
        if (access(taken[i], F_OK) == 0)
            return TW_FAIL(error, TW_CONFLICT, "file_exists", "%s exists already; choose another name",
                           taken[i]);
    if (access(database, R_OK) != 0)
        return tw_file_failure("read", database, error);
    tw_draft draft;
    TW_TRY(tw_draft_begin(target, &draft, error));
    tw_status status = copy_database(database, draft.path, error);
    if (status == TW_OK)
        status = copy_keys(keys, tw_keys_path(target, arena), arena, error);
    return tw_draft_end(&draft, target, status, error);
}
