#include "server/store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "server/formats/embedded.h"

/* Milliseconds that a write waits for another program's lock. Once one has waited in vain, those behind it
 * would only add their waits to that. */
enum {
    PATIENCE = 10000,
    PATIENCE_WHILE_LOCKED = 50
};

struct tw_database {
    sqlite3 *writer, *reader;
    pthread_mutex_t write_lock, read_lock;
    int claim; /* the file, held with flock, which is apart from SQLite's own locks */
};

/* sqlite3_system_errno does not learn why a COMMIT failed, so errno is read; `prepare` clears it. */
static tw_status failure(sqlite3 *connection, tw_error *error) {
    const int cause = errno;
    const int code = sqlite3_errcode(connection);
    if (code == SQLITE_NOMEM)
        return TW_OUT_OF_MEMORY(error);
    if (code == SQLITE_FULL ||
        (code == SQLITE_IOERR && (cause == ENOSPC || cause == EDQUOT || cause == EFBIG)))
        return TW_FAIL(error, TW_UNAVAILABLE, "disk_full",
                       "the database's disk is full; nothing was changed");
    if (code == SQLITE_BUSY || code == SQLITE_LOCKED)
        return TW_FAIL(error, TW_UNAVAILABLE, "database_locked",
                       "another program has locked the database; nothing was changed");
    return TW_FAIL(error, TW_FAILED, "database_error", "the database failed: %s", sqlite3_errmsg(connection));
}

static bool prepare(sqlite3 *connection, const char *sql, const tw_sql_value *values,
                    sqlite3_stmt **statement) {
    errno = 0;
    int code = sqlite3_prepare_v2(connection, sql, -1, statement, NULL);
    for (int i = 0; code == SQLITE_OK && values && values[i].kind != TW_SQL_END; i++) {
        if (values[i].kind == TW_SQL_TEXT)
            code = sqlite3_bind_text(*statement, i + 1, values[i].data, -1, SQLITE_STATIC);
        else if (values[i].kind == TW_SQL_NUMBER)
            code = sqlite3_bind_double(*statement, i + 1, values[i].number);
        else
            code = sqlite3_bind_blob64(*statement, i + 1, values[i].data ? values[i].data : "",
                                       values[i].length, SQLITE_STATIC);
    }
    return code == SQLITE_OK;
}

static void copy_row(sqlite3_stmt *statement, tw_arena *arena, tw_rows *rows) {
    rows->columns = (size_t)sqlite3_column_count(statement);
    tw_text *values = tw_arena_grow(arena, rows->values, rows->count, rows->columns * sizeof *values);
    if (!values)
        return;
    rows->values = values;
    values += rows->count++ * rows->columns;
    for (int column = 0; column < (int)rows->columns; column++) {
        if (sqlite3_column_type(statement, column) == SQLITE_NULL)
            continue;
        const void *data = sqlite3_column_blob(statement, column);
        const size_t length = (size_t)sqlite3_column_bytes(statement, column);
        char *copy = TW_NEW(arena, char, length + 1);
        if (copy && data)
            memcpy(copy, data, length);
        values[column] = (tw_text){copy, length};
    }
}

tw_status tw_database_read(tw_database *database, const char *sql, const tw_sql_value *values,
                           tw_arena *arena, tw_rows *rows, tw_error *error) {
    sqlite3_stmt *statement = NULL;
    *rows = (tw_rows){0};
    pthread_mutex_lock(&database->read_lock);
    int code = prepare(database->reader, sql, values, &statement) ? sqlite3_step(statement) : SQLITE_ERROR;
    for (; code == SQLITE_ROW; code = sqlite3_step(statement))
        copy_row(statement, arena, rows);
    const tw_status status = code == SQLITE_DONE ? TW_OK : failure(database->reader, error);
    sqlite3_finalize(statement);
    pthread_mutex_unlock(&database->read_lock);
    TW_CHECK_MEMORY(arena, error);
    return status;
}

double tw_row_number(const tw_rows *rows, size_t row, size_t column) {
    const char *text = tw_row_text(rows, row, column);
    return text ? strtod(text, NULL) : NAN;
}

tw_status tw_read_page(tw_database *database, const char *count_sql, const char *page_sql, size_t offset,
                       size_t limit, cJSON *entries, size_t *total, tw_error *error) {
    tw_rows rows;
    TW_TRY(tw_database_read(database, count_sql, NULL, tw_json_arena(), &rows, error));
    *total = rows.count > 0 ? (size_t)tw_row_number(&rows, 0, 0) : 0;
    TW_TRY(tw_database_read(database, page_sql, TW_VALUES(TW_NUMBER(limit), TW_NUMBER(offset)),
                            tw_json_arena(), &rows, error));
    for (size_t i = 0; i < rows.count; i++) {
        cJSON *entry = NULL;
        TW_TRY(tw_json_load(tw_row_text(&rows, i, 0), &entry, error));
        tw_put(entries, NULL, entry);
    }
    return TW_OK;
}

tw_transaction tw_begin(tw_database *database, tw_error *error) {
    tw_transaction transaction = {database, error, TW_OK};
    pthread_mutex_lock(&database->write_lock);
    tw_execute(&transaction, "BEGIN IMMEDIATE", NULL);
    const bool locked = transaction.status != TW_OK && strcmp(error->code, "database_locked") == 0;
    sqlite3_busy_timeout(database->writer, locked ? PATIENCE_WHILE_LOCKED : PATIENCE);
    return transaction;
}

int64_t tw_execute(tw_transaction *transaction, const char *sql, const tw_sql_value *values) {
    if (transaction->status != TW_OK)
        return 0;
    sqlite3 *writer = transaction->database->writer;
    sqlite3_stmt *statement = NULL;
    int code = prepare(writer, sql, values, &statement) ? sqlite3_step(statement) : SQLITE_ERROR;
    const int64_t first = code == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : 0;
    while (code == SQLITE_ROW)
        code = sqlite3_step(statement);
    if (code != SQLITE_DONE)
        transaction->status = failure(writer, transaction->error);
    sqlite3_finalize(statement);
    return first;
}

tw_status tw_commit(tw_transaction *transaction) {
    tw_database *database = transaction->database;
    tw_execute(transaction, "COMMIT", NULL);
    if (!sqlite3_get_autocommit(database->writer))
        sqlite3_exec(database->writer, "ROLLBACK", NULL, NULL, NULL);
    pthread_mutex_unlock(&database->write_lock);
    return transaction->status;
}

static tw_status migrate(tw_database *database, tw_error *error) {
    tw_transaction probe = {database, error, TW_OK};
    const int64_t applied = tw_execute(&probe, "PRAGMA user_version", NULL);
    const bool ours = tw_execute(&probe, "PRAGMA application_id", NULL) == TW_APPLICATION_ID;
    const bool empty = tw_execute(&probe, "SELECT count(*) FROM sqlite_schema", NULL) == 0;
    TW_TRY(probe.status);
    int known = 0;
    for (const tw_embedded_file *file = tw_embedded_files; file->path; file++)
        known += tw_embedded_matches(file, "migrations/", ".sql");
    if (!ours && !empty)
        return TW_FAIL(error, TW_INVALID, "foreign_database", "it is not a Tailwater database");
    if (applied > known)
        return TW_FAIL(error, TW_INVALID, "newer_database",
                       "it has format %lld, from a newer release; this one reads up to %d",
                       (long long)applied, known);
    if (sqlite3_exec(database->writer,
                     "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
                     "PRAGMA secure_delete = FAST; PRAGMA journal_size_limit = 67108864",
                     NULL, NULL, NULL) != SQLITE_OK)
        return failure(database->writer, error);
    if (applied == known)
        return TW_OK;
    tw_transaction transaction = tw_begin(database, error);
    int number = 0;
    for (const tw_embedded_file *file = tw_embedded_files; file->path && transaction.status == TW_OK; file++)
        if (tw_embedded_matches(file, "migrations/", ".sql") && ++number > applied &&
            sqlite3_exec(database->writer, file->data, NULL, NULL, NULL) != SQLITE_OK)
            transaction.status = failure(database->writer, error);
    char pragma[64];
    snprintf(pragma, sizeof pragma, "PRAGMA user_version = %d", known);
    tw_execute(&transaction, pragma, NULL);
    snprintf(pragma, sizeof pragma, "PRAGMA application_id = %d", TW_APPLICATION_ID);
    tw_execute(&transaction, pragma, NULL);
    return tw_commit(&transaction);
}

static tw_status connect_to(const char *path, int flags, sqlite3 **connection, tw_error *error) {
    if (sqlite3_open_v2(path, connection, flags | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
        return failure(*connection, error);
    sqlite3_busy_timeout(*connection, PATIENCE);
    return TW_OK;
}

static tw_status open_all(const char *path, tw_database *database, tw_error *error) {
    if (strcmp(path, ":memory:") == 0 || strncmp(path, "file:", 5) == 0)
        return TW_FAIL(error, TW_INVALID, "database_error", "it must be the path of a file");
    database->claim = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (database->claim < 0)
        return TW_FAIL(error, TW_FAILED, "database_error", "%s", strerror(errno));
    if (flock(database->claim, LOCK_EX | LOCK_NB) != 0)
        return TW_FAIL(error, TW_CONFLICT, "database_in_use", "another Tailwater service is using it");
    TW_TRY(connect_to(path, SQLITE_OPEN_READWRITE, &database->writer, error));
    TW_TRY(migrate(database, error));
    return connect_to(path, SQLITE_OPEN_READONLY, &database->reader, error);
}

tw_status tw_database_open(const char *path, tw_database **database, tw_error *error) {
    *database = malloc(sizeof **database);
    if (!*database)
        return TW_OUT_OF_MEMORY(error);
    **database = (tw_database){
        .write_lock = PTHREAD_MUTEX_INITIALIZER, .read_lock = PTHREAD_MUTEX_INITIALIZER, .claim = -1};
    if (open_all(path, *database, error) == TW_OK)
        return TW_OK;
    tw_database_close(*database);
    *database = NULL;
    return tw_error_context(error, "cannot open the database %s", path);
}

double tw_database_free_bytes(const tw_database *database) {
    struct statvfs disk;
    return fstatvfs(database->claim, &disk) == 0 ? (double)disk.f_bavail * (double)disk.f_frsize : NAN;
}

/* Closing any descriptor of a file drops SQLite's locks on it, so ours goes last. */
void tw_database_close(tw_database *database) {
    if (!database)
        return;
    sqlite3_close(database->reader);
    sqlite3_close(database->writer);
    if (database->claim >= 0)
        close(database->claim);
    free(database);
}
