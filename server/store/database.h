/* SQLite, in WAL mode with full syncs: what a transaction has committed survives a power cut.
 *
 * All writes and checkpoints go through one connection, because SQLite before 3.51.3 can corrupt a WAL that
 * two connections checkpoint at once. A second connection reads, so that no read waits for a sync. Each has
 * its own lock, and no code holds both. */
#ifndef TW_STORE_DATABASE_H
#define TW_STORE_DATABASE_H

#include <stdint.h>

#include "server/formats/json/json.h"

#define TW_APPLICATION_ID 0x5461696c /* "Tail" */

typedef struct tw_database tw_database;

/* Creates the file if need be and applies the migrations that it lacks. A file that a newer release wrote, or
 * that another service has open, is refused untouched. */
tw_status tw_database_open(const char *path, tw_database **database, tw_error *error);
void tw_database_close(tw_database *database);

/* The room on its disk; NaN if the system does not say. */
double tw_database_free_bytes(const tw_database *database);

typedef struct {
    enum {
        TW_SQL_END,
        TW_SQL_TEXT,
        TW_SQL_NUMBER,
        TW_SQL_BLOB
    } kind;
    const char *data; /* NULL binds NULL */
    size_t length;
    double number; /* NaN binds NULL */
} tw_sql_value;

#define TW_TEXT(text) ((tw_sql_value){.kind = TW_SQL_TEXT, .data = (text)})
#define TW_NUMBER(value) ((tw_sql_value){.kind = TW_SQL_NUMBER, .number = (double)(value)})
#define TW_BLOB(bytes) ((tw_sql_value){.kind = TW_SQL_BLOB, .data = (bytes)->data, .length = (bytes)->length})
#define TW_VALUES(...) ((const tw_sql_value[]){__VA_ARGS__, {.kind = TW_SQL_END}})

/* Every value comes back as text, with NULL data for NULL. */
typedef struct {
    size_t count, columns;
    tw_text *values;
} tw_rows;

static inline const char *tw_row_text(const tw_rows *rows, size_t row, size_t column) {
    return rows->values[row * rows->columns + column].data;
}

/* NaN for NULL. */
double tw_row_number(const tw_rows *rows, size_t row, size_t column);

/* One SELECT. `values` may be NULL. */
tw_status tw_database_read(tw_database *database, const char *sql, const tw_sql_value *values,
                           tw_arena *arena, tw_rows *rows, tw_error *error);

/* Appends to `entries` the JSON in each row of `page_sql`, which takes a limit and an offset. */
tw_status tw_read_page(tw_database *database, const char *count_sql, const char *page_sql, size_t offset,
                       size_t limit, cJSON *entries, size_t *total, tw_error *error);

/* A write. After a statement fails, the later ones do nothing, and tw_commit rolls back and reports it. */
typedef struct {
    tw_database *database;
    tw_error *error;
    tw_status status;
} tw_transaction;

tw_transaction tw_begin(tw_database *database, tw_error *error);

/* Returns the first column of the first row as an integer; 0 if there is no row. */
int64_t tw_execute(tw_transaction *transaction, const char *sql, const tw_sql_value *values);
tw_status tw_commit(tw_transaction *transaction);

#endif
