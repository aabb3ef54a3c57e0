/* A table of text cells. What a column means is for the model to say, so nothing is converted early, and an
 * identifier such as 00403 keeps its zeros. */
#ifndef TW_FORMATS_TABLE_TABLE_H
#define TW_FORMATS_TABLE_TABLE_H

#include "server/formats/json/json.h"

#define TW_MOST_ROWS 5000000
#define TW_MOST_COLUMNS 20000
#define TW_MOST_TABLE_CELLS 30000000

typedef struct {
    size_t rows, columns;
    const char **names; /* distinct, even without regard to case */
    const char **cells; /* row after row; "" where empty */
} tw_table;

static inline const char *tw_cell_text(const tw_table *table, size_t row, size_t column) {
    return table->cells[row * table->columns + column];
}

/* All cells empty. Refuses a table with no rows, or past the limits. */
tw_status tw_table_new(size_t rows, size_t columns, tw_arena *arena, tw_table *table, tw_error *error);

tw_status tw_table_check_names(const tw_table *table, tw_arena *arena, tw_error *error);

/* From an array of row objects. A key that a row lacks, or null, is an empty cell. */
tw_status tw_table_from_json(const cJSON *rows, tw_arena *arena, tw_table *table, tw_error *error);

/* "number", "date" or "text". */
const char *tw_column_type(const tw_table *table, size_t column, size_t *missing);

/* Adds `rows` and `columns` to an object. */
void tw_table_describe(const tw_table *table, cJSON *description);

/* The stored form: the numbers of rows and columns, the names and the cells, each followed by a NUL. A
 * decoded table points into its bytes. */
void tw_table_encode(const tw_table *table, tw_bytes *out);
tw_status tw_table_decode(tw_text bytes, tw_arena *arena, tw_table *table, tw_error *error);

#endif
