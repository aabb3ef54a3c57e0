/* Opens a source: loads its table, and applies what the request says of its columns and rows. */
#include <math.h>
#include <sodium.h>
#include <string.h>

#include "server/formats/table/spellings.h"
#include "server/records/joined_dates.h"
#include "server/records/selection.h"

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

static tw_status check_role(const tw_source *source, const char *path, const tw_names *roles,
                            const cJSON *entry, tw_error *error) {
    const char *role = entry->string;
    const bool periods = tw_names_find(roles, TW_PERIOD_ROLES) != TW_ABSENT;
    if (periods && strcmp(role, TW_PERIOD_ROLES) == 0)
        return TW_FAIL(error, TW_INVALID, "unknown_field",
                       "field '%scolumns.%s' needs a return period in place of N, as in 'rp100'", path, role);
    if (tw_names_find(roles, role) == TW_ABSENT && !(periods && !isnan(tw_period_named(role))))
        return TW_FAIL(error, TW_INVALID, "unknown_field", "field '%scolumns.%s' is unknown; %s", path, role,
                       tw_suggest(roles->items, roles->count, role, source->arena));
    if (cJSON_IsArray(entry) && strcmp(role, "date") != 0 && strcmp(role, "month") != 0)
        return TW_FAIL(error, TW_INVALID, "invalid_field",
                       "field '%scolumns.%s' is a list, but only a date can come from several columns", path,
                       role);
    return TW_OK;
}

static tw_status check_mapping(const tw_source *source, const char *path, const tw_names *roles,
                               tw_error *error) {
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, source->mapping) {
        TW_TRY(check_role(source, path, roles, entry, error));
        for (const cJSON *name = tw_first(entry); cJSON_IsString(name); name = tw_next(entry, name))
            if (tw_names_find_any_case(&source->headers, name->valuestring) == TW_ABSENT)
                return TW_FAIL(
                    error, TW_INVALID, "missing_column",
                    "field '%scolumns.%s' is '%s', but %s has no such column; %s", path, entry->string,
                    name->valuestring, source->label,
                    tw_suggest(source->table.names, source->table.columns, name->valuestring, source->arena));
    }
    return TW_OK;
}

/* Whether the role is one that a wide table spreads over its columns. */
static bool spans_columns(const tw_source *source, const tw_names *roles, const char *role) {
    if (strcmp(role, "loss") == 0)
        return tw_names_find(roles, TW_PERIOD_ROLES) != TW_ABSENT;
    return strcmp(role, "value") == 0 && tw_names_find(roles, role) != TW_ABSENT &&
           tw_source_peek(source, "site") == TW_ABSENT && tw_source_peek(source, "loss") == TW_ABSENT;
}

static tw_status read_factors(tw_source *source, const cJSON *factors, const char *path,
                              const tw_names *roles, tw_error *error) {
    const cJSON *entry = NULL;
    cJSON_ArrayForEach (entry, factors) {
        const size_t column = tw_source_peek(source, entry->string);
        if (column == TW_ABSENT && !spans_columns(source, roles, entry->string))
            return TW_FAIL(
                error, TW_INVALID, "missing_column",
                "field '%smultiply' names '%s', but %s has no such column; %s", path, entry->string,
                source->label,
                tw_suggest(source->table.names, source->table.columns, entry->string, source->arena));
        double *factor = column == TW_ABSENT ? &source->series_factor : &source->about[column].factor;
        if (entry->valuedouble == 0 || *factor != 0)
            return TW_FAIL(
                error, TW_INVALID, "invalid_field", "field '%smultiply.%s' %s", path, entry->string,
                *factor != 0 ? "is a second factor for its column" : "is 0, which would erase the column");
        *factor = entry->valuedouble;
    }
    return TW_OK;
}

static tw_status warn_of_similar_places(const tw_source *source, const tw_names *roles, tw_error *error) {
    static const char *const named[] = {"site", "region", "area", "scenario"};
    for (size_t i = 0; i < TW_COUNT(named); i++) {
        const size_t column = tw_source_peek(source, named[i]);
        if (column != TW_ABSENT && tw_names_find(roles, named[i]) != TW_ABSENT)
            TW_TRY(tw_warn_of_similar_names_in(&source->table, column, source->row_numbers, source->warnings,
                                               error));
    }
    return TW_OK;
}

/* A table may be opened twice: once to tell its kind, and once to be read. */
static void drop_repeated_warnings(tw_warnings *warnings, size_t earlier) {
    size_t kept = earlier;
    for (size_t i = earlier; i < warnings->count; i++) {
        size_t same = 0;
        while (same < kept && strcmp(warnings->items[same].message, warnings->items[i].message) != 0)
            same++;
        if (same == kept)
            warnings->items[kept++] = warnings->items[i];
    }
    warnings->count = kept;
}

static tw_status prepare(tw_source *source, const cJSON *part, const char *path,
                         const char *const *role_names, tw_error *error) {
    tw_arena *arena = source->arena;
    const size_t room = source->table.columns + TW_MOST_JOINED_DATES;
    const size_t earlier_warnings = source->warnings->count;
    tw_names roles = {0};
    for (; *role_names; role_names++)
        tw_names_add(&roles, *role_names, arena);
    source->used = TW_NEW(arena, bool, room);
    source->about = TW_NEW(arena, struct tw_source_column, room);
    source->notes = TW_NEW(arena, struct tw_source_notes, 1);
    for (size_t column = 0; column < source->table.columns; column++)
        tw_names_add(&source->headers, source->table.names[column], arena);
    TW_CHECK_MEMORY(arena, error);
    TW_TRY(check_mapping(source, path, &roles, error));
    TW_TRY(tw_join_dates(source, error));
    TW_TRY(read_factors(source, tw_get(part, "multiply"), path, &roles, error));
    TW_TRY(tw_select_rows(source, part, path, &roles, error));
    TW_TRY(warn_of_similar_places(source, &roles, error));
    drop_repeated_warnings(source->warnings, earlier_warnings);
    source->notes->amount_warning = 0; /* it may have moved */
    return TW_OK;
}

tw_status tw_source_open(const tw_inputs *inputs, const cJSON *part, const char *path,
                         const char *const *roles, tw_source *source, tw_error *error) {
    return tw_source_open_named(inputs, part, path, roles, NULL, source, error);
}

tw_status tw_source_open_named(const tw_inputs *inputs, const cJSON *part, const char *path,
                               const char *const *roles, tw_column_namer *name_columns, tw_source *source,
                               tw_error *error) {
    tw_arena *arena = inputs->arena;
    const char *name = tw_get_text(part, "dataset");
    path = *path ? tw_arena_format(arena, "%s.", path) : "";
    if (!name == !tw_get(part, "rows"))
        return TW_FAIL(error, TW_INVALID, name ? "conflicting_fields" : "missing_field",
                       "give one of '%sdataset' and '%srows'", path, path);
    *source = (tw_source){.label = name ? tw_arena_format(arena, "dataset '%s'", name)
                                        : tw_arena_format(arena, "%srows", path),
                          .mapping = tw_get(part, "columns"),
                          .arena = arena,
                          .warnings = inputs->warnings,
                          .stored = name != NULL};
    const tw_status status =
        name ? load_table(inputs, tw_get_text(inputs->hashes, name), &source->table, error)
             : tw_table_from_json(tw_get(part, "rows"), arena, &source->table, error);
    if (status != TW_OK) {
        tw_error_context(error, "%s", source->label);
        return status;
    }
    if (name_columns) {
        cJSON *mapping = source->mapping ? cJSON_Duplicate(source->mapping, true) : cJSON_CreateObject();
        name_columns(&source->table, mapping);
        source->mapping = mapping;
        TW_CHECK_MEMORY(tw_json_arena(), error);
    }
    return prepare(source, part, path, roles, error);
}
