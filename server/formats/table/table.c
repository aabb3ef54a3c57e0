#include "server/formats/table/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "server/formats/names.h"
#include "server/formats/values.h"

tw_status tw_table_new(size_t rows, size_t columns, tw_arena *arena, tw_table *table, tw_error *error) {
    if (rows == 0 || columns == 0)
        return TW_FAIL(error, TW_INVALID, "empty_table", "the table has no %s",
                       rows == 0 ? "rows" : "columns");
    if (rows > TW_MOST_ROWS || columns > TW_MOST_COLUMNS || rows * columns > TW_MOST_TABLE_CELLS)
        return TW_FAIL(
            error, TW_TOO_LARGE, "table_too_large",
            "the table has %zu rows and %zu columns; the limits are %d rows, %d columns and %d cells", rows,
            columns, TW_MOST_ROWS, TW_MOST_COLUMNS, TW_MOST_TABLE_CELLS);
    *table = (tw_table){rows, columns, TW_NEW(arena, const char *, columns),
                        TW_NEW(arena, const char *, rows *columns)};
    TW_CHECK_MEMORY(arena, error);
    for (size_t i = 0; i < rows * columns; i++)
        table->cells[i] = "";
    return TW_OK;
}

tw_status tw_table_check_names(const tw_table *table, tw_arena *arena, tw_error *error) {
    tw_names seen = {0};
    for (size_t column = 0; column < table->columns; column++) {
        const size_t earlier = tw_names_find_any_case(&seen, table->names[column]);
        if (earlier != TW_ABSENT)
            return TW_FAIL(error, TW_INVALID, "duplicate_column", "columns %zu and %zu are both named '%s'",
                           earlier + 1, column + 1, table->names[column]);
        tw_names_add(&seen, table->names[column], arena);
    }
    TW_CHECK_MEMORY(arena, error);
    return TW_OK;
}

static const char *cell_from(const cJSON *value, tw_arena *arena) {
    if (cJSON_IsString(value))
        return tw_trimmed(value->valuestring, strlen(value->valuestring), arena);
    if (cJSON_IsNumber(value))
        return tw_arena_format(
            arena, "%s", value->valuestring ? value->valuestring : tw_format_number(value->valuedouble).text);
    if (cJSON_IsBool(value))
        return cJSON_IsTrue(value) ? "true" : "false";
    return cJSON_IsNull(value) ? "" : NULL;
}

tw_status tw_table_from_json(const cJSON *rows, tw_arena *arena, tw_table *table, tw_error *error) {
    if (!cJSON_IsArray(rows))
        return TW_FAIL(error, TW_INVALID, "invalid_table",
                       "a JSON table is an array with an object for each row");
    tw_names keys = {0};
    size_t count = 0;
    for (const cJSON *row = rows->child; row; row = row->next, count++) {
        if (!cJSON_IsObject(row))
            return TW_FAIL(error, TW_INVALID, "invalid_table",
                           "row %zu is not an object of column names and values", count + 1);
        for (const cJSON *value = row->child; value; value = value->next)
            tw_names_add(&keys, value->string, arena);
    }
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(tw_table_new(count, keys.count, arena, table, error));
    for (size_t column = 0; column < keys.count; column++)
        table->names[column] = tw_trimmed(keys.items[column], strlen(keys.items[column]), arena);
    count = 0;
    for (const cJSON *row = rows->child; row; row = row->next, count++) {
        for (const cJSON *value = row->child; value; value = value->next) {
            const char *cell = cell_from(value, arena);
            if (!cell)
                return TW_FAIL(error, TW_INVALID, "invalid_table",
                               "row %zu, column '%s' holds an array or object, not a single value", count + 1,
                               value->string);
            table->cells[count * keys.count + tw_names_find(&keys, value->string)] = cell;
        }
    }
    return tw_table_check_names(table, arena, error);
}

const char *tw_column_type(const tw_table *table, size_t column, size_t *missing) {
    bool numbers = true;
    bool dates = true;
    bool beyond_years = false; /* 0403 alone is an identifier */
    size_t empty = 0;
    *missing = 0;
    for (size_t row = 0; row < table->rows; row++) {
        const char *cell = tw_cell_text(table, row, column);
        double number = 0;
        tw_date date;
        empty += *cell == '\0';
        if (tw_is_missing(cell)) {
            ++*missing;
            continue;
        }
        numbers =
            numbers && !(cell[0] == '0' && isdigit((unsigned char)cell[1])) && tw_parse_number(cell, &number);
        dates = dates && (strchr(cell, '-') || strlen(cell) == 4) && tw_parse_date(cell, &date);
        beyond_years |= dates && date.month > 0;
    }
    if ((numbers || (dates && beyond_years)) && *missing < table->rows)
        return numbers ? "number" : "date";
    *missing = empty;
    return "text";
}

void tw_table_describe(const tw_table *table, cJSON *description) {
    tw_put_count(description, "rows", table->rows);
    cJSON *columns = tw_put_array(description, "columns");
    for (size_t i = 0; i < table->columns; i++) {
        cJSON *column = tw_put_object(columns, NULL);
        size_t missing = 0;
        tw_put_text(column, "name", table->names[i]);
        tw_put_text(column, "type", tw_column_type(table, i, &missing));
        tw_put_count(column, "missing", missing);
    }
}

void tw_table_encode(const tw_table *table, tw_bytes *out) {
    tw_bytes_format(out, "%zu%c%zu%c", table->rows, 0, table->columns, 0);
    for (size_t i = 0; i < table->columns; i++)
        tw_bytes_append(out, table->names[i], strlen(table->names[i]) + 1);
    for (size_t i = 0; i < table->rows * table->columns; i++)
        tw_bytes_append(out, table->cells[i], strlen(table->cells[i]) + 1);
}

static const char *take_text(tw_text bytes, size_t *at) {
    const char *text = *at < bytes.length ? bytes.data + *at : "";
    *at += strlen(text) + 1;
    return text;
}

tw_status tw_table_decode(tw_text bytes, tw_arena *arena, tw_table *table, tw_error *error) {
    size_t at = 0;
    const size_t rows = strtoul(take_text(bytes, &at), NULL, 10);
    const size_t columns = strtoul(take_text(bytes, &at), NULL, 10);
    TW_TRY(tw_table_new(rows, columns, arena, table, error));
    for (size_t i = 0; i < columns; i++)
        table->names[i] = take_text(bytes, &at);
    for (size_t i = 0; i < rows * columns; i++)
        table->cells[i] = take_text(bytes, &at);
    return at == bytes.length ? TW_OK
                              : TW_FAIL(error, TW_FAILED, "damaged_table", "a stored table is damaged");
}
