#include "server/records/source.h"

#include <math.h>
#include <sodium.h>
#include <string.h>

#include "server/formats/values.h"

const tw_rule tw_any_number = {-1e100, 1e100, .words = "a number"};
const tw_rule tw_year_rule = {1, 9999, .required = true, .whole = true, .words = "a year"};

const tw_rule tw_amount_rule = {0, 1e30, .required = true, .words = "a number from 0 to 1e30"};
const tw_rule tw_latitude_rule = {-90, 90, .words = "a latitude from -90 to 90"};
const tw_rule tw_longitude_rule = {-180, 360, .words = "a longitude from -180 to 360"};

tw_status tw_resample_rows(const tw_inputs *inputs, const tw_matrix *values, tw_error *error) {
    double *copy = inputs->resample ? TW_NEW(inputs->arena, double, values->rows) : NULL;
    TW_CHECK_MEMORY(inputs->arena, error);
    for (size_t column = 0; copy && column < values->columns; column++) {
        tw_random random = *inputs->resample;
        memcpy(copy, tw_column(values, column), values->rows * sizeof *copy);
        for (size_t row = 0; row < values->rows; row++)
            tw_column(values, column)[row] = copy[tw_random_below(&random, values->rows)];
    }
    return TW_OK;
}

tw_status tw_pin_datasets(tw_database *database, const cJSON *request, cJSON *hashes, tw_error *error) {
    const char *name = tw_get_text(request, "dataset");
    if (name && !tw_get(hashes, name)) {
        const char *hash = NULL;
        if (tw_dataset_hash(database, name, &hash, error) != TW_OK) {
            error->status =
                error->status == TW_NOT_FOUND ? TW_INVALID : error->status; /* the route itself exists */
            return error->status;
        }
        tw_put_text(hashes, name, hash);
    }
    for (const cJSON *part = request->child; part; part = part->next)
        if (cJSON_IsObject(part) && strcmp(part->string, "columns") != 0 &&
            strcmp(part->string, "model") != 0 && strcmp(part->string, "taus") != 0)
            TW_TRY(tw_pin_datasets(database, part, hashes, error));
    return TW_OK;
}

bool tw_has_table(const cJSON *part) {
    return tw_get(part, "dataset") || tw_get(part, "rows");
}

static tw_status check_mapping(const tw_source *source, const char *path, const char *const *roles,
                               tw_error *error) {
    tw_names known = {0};
    for (; *roles; roles++)
        tw_names_add(&known, *roles, source->arena);
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, source->mapping) {
        if (tw_names_find(&known, entry->string) == TW_ABSENT)
            return TW_FAIL(error, TW_INVALID, "unknown_field", "field '%scolumns.%s' is unknown; %s", path,
                           entry->string, tw_suggest(known.items, known.count, entry->string, source->arena));
        if (cJSON_IsString(entry) &&
            tw_names_find_any_case(&source->headers, entry->valuestring) == TW_ABSENT)
            return TW_FAIL(
                error, TW_INVALID, "missing_column",
                "field '%scolumns.%s' is '%s', but %s has no such column; %s", path, entry->string,
                entry->valuestring, source->label,
                tw_suggest(source->table.names, source->table.columns, entry->valuestring, source->arena));
    }
    return TW_OK;
}

static tw_status load_table(const tw_inputs *inputs, const char *hash, tw_table *table, tw_error *error) {
    if (!inputs->tables)
        return tw_table_load(inputs->database, hash, inputs->arena, table, error);
    const char *text = hash ? tw_get_text(inputs->tables, hash) : NULL;
    size_t length = text ? strlen(text) : 0;
    unsigned char *cells = TW_NEW(inputs->arena, unsigned char, length + 1);
    TW_CHECK_MEMORY(inputs->arena, error);
    if (!text || sodium_base642bin(cells, length, text, length, NULL, &length, NULL,
                                   sodium_base64_VARIANT_ORIGINAL) != 0)
        return TW_FAIL(error, TW_FAILED, "damaged_table", "a table arrived damaged");
    return tw_table_decode((tw_text){(char *)cells, length}, inputs->arena, table, error);
}

tw_status tw_source_open(const tw_inputs *inputs, const cJSON *part, const char *path,
                         const char *const *roles, tw_source *source, tw_error *error) {
    tw_arena *arena = inputs->arena;
    const char *name = tw_get_text(part, "dataset");
    path = *path ? tw_arena_format(arena, "%s.", path) : "";
    if (!name == !tw_get(part, "rows"))
        return TW_FAIL(error, TW_INVALID, name ? "conflicting_fields" : "missing_field",
                       "give one of '%sdataset' and '%srows'", path, path);
    *source = (tw_source){.label = name ? tw_arena_format(arena, "dataset '%s'", name)
                                        : tw_arena_format(arena, "%srows", path),
                          .mapping = tw_get(part, "columns"),
                          .arena = arena};
    const tw_status status =
        name ? load_table(inputs, tw_get_text(inputs->hashes, name), &source->table, error)
             : tw_table_from_json(tw_get(part, "rows"), arena, &source->table, error);
    if (status != TW_OK) {
        tw_error_context(error, "%s", source->label);
        return status;
    }
    source->used = TW_NEW(arena, bool, source->table.columns);
    for (size_t column = 0; column < source->table.columns; column++)
        tw_names_add(&source->headers, source->table.names[column], arena);
    TW_CHECK_MEMORY(arena, error);
    return check_mapping(source, path, roles, error);
}

size_t tw_source_find(tw_source *source, const char *role) {
    const cJSON *mapped = tw_get(source->mapping, role);
    const size_t column = tw_names_find_any_case(
        &source->headers, mapped && cJSON_IsString(mapped) ? mapped->valuestring : role);
    if (column != TW_ABSENT)
        source->used[column] = true;
    return cJSON_IsNull(mapped) ? TW_ABSENT : column;
}

tw_status tw_source_require(tw_source *source, const char *role, size_t *column, tw_error *error) {
    *column = tw_source_find(source, role);
    if (*column == TW_ABSENT)
        return TW_FAIL(error, TW_INVALID, "missing_column",
                       "%s has no column '%s'; name the one to use with \"columns\": {\"%s\": ...}; %s",
                       source->label, role, role,
                       tw_suggest(source->table.names, source->table.columns, role, source->arena));
    return TW_OK;
}

void tw_source_warn_unused(const tw_source *source, tw_warnings *warnings) {
    tw_listing unused = {0};
    for (size_t column = 0; column < source->table.columns; column++)
        if (!source->used[column])
            tw_listing_add(&unused, "'%s'", source->table.names[column]);
    tw_warn_listing(warnings, "unused_columns",
                    tw_arena_format(source->arena, "these columns of %s are not used", source->label),
                    &unused);
}

void tw_source_blame(const tw_source *source, size_t row, size_t column, const char *code, const char *reason,
                     tw_error *error) {
    const char *cell = tw_cell_text(&source->table, row, column);
    tw_error_set(error, TW_INVALID, code, "%s, row %zu, column '%s' is %s; %s", source->label, row + 1,
                 source->table.names[column],
                 *cell ? tw_arena_format(source->arena, "'%.100s'", cell) : "empty", reason);
}

tw_status tw_source_number(const tw_source *source, size_t row, size_t column, const tw_rule *rule,
                           double *value, tw_error *error) {
    *value = NAN;
    if (column == TW_ABSENT)
        return TW_OK;
    const char *cell = tw_cell_text(&source->table, row, column);
    if (!rule->required && tw_is_missing(cell))
        return TW_OK;
    if (tw_parse_number(cell, value) && *value >= rule->low && *value <= rule->high &&
        (!rule->whole || *value == trunc(*value)))
        return TW_OK;
    return TW_BAD_CELL(source, row, column, "invalid_cell",
                       tw_arena_format(source->arena, "it must be %s", rule->words), error);
}

tw_status tw_source_name(const tw_source *source, size_t row, size_t column, const char **name,
                         tw_error *error) {
    *name = column == TW_ABSENT ? NULL : tw_cell_text(&source->table, row, column);
    if (*name && (**name == '\0' || strlen(*name) > 200))
        return TW_BAD_CELL(source, row, column, "invalid_cell", "it must be a name of 1 to 200 bytes", error);
    return TW_OK;
}

tw_status tw_source_date(const tw_source *source, size_t row, size_t column, int parts, tw_date *date,
                         tw_error *error) {
    if (tw_parse_date(tw_cell_text(&source->table, row, column), date) && (parts < 2 || date->month > 0) &&
        (parts < 3 || date->day > 0))
        return TW_OK;
    return TW_BAD_CELL(source, row, column, "invalid_cell",
                       "it must be a date, such as 2020-04-30, with all four digits of its year", error);
}
