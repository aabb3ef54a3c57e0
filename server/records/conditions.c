#include "server/records/conditions.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

enum {
    MOST_SUGGESTED_FROM = 10000
};

typedef struct {
    tw_source *source;
    const cJSON *condition;
    const char *field; /* its path, for messages */
    size_t column;
    bool *met;
} test;

/* Text matches to the letter and a number by its value, so 403 finds 00403. An integer too long for a double
 * is an identifier, and matches as text. The first letter of a key tells which it is. */
static const char *key_of(const cJSON *value, tw_arena *arena) {
    if (cJSON_IsNull(value))
        return "-";
    if (cJSON_IsBool(value))
        return cJSON_IsTrue(value) ? "btrue" : "bfalse";
    if (value->valuestring)
        return tw_arena_format(arena, "t%s", value->valuestring);
    return tw_arena_format(arena, "n%s", tw_format_number(value->valuedouble).text);
}

static bool is_listed(const tw_names *keys, char kind, const char *text, tw_bytes *key, bool *found) {
    key->length = 0;
    tw_bytes_append(key, &kind, 1);
    tw_bytes_text(key, text);
    const size_t index = key->failed   ? TW_ABSENT
                         : kind == 'b' ? tw_names_find_any_case(keys, key->data)
                                       : tw_names_find(keys, key->data);
    if (index != TW_ABSENT)
        found[index] = true;
    return index != TW_ABSENT;
}

static void match_rows(const test *t, const tw_names *keys, bool *found) {
    bool kinds[128] = {false};
    for (size_t i = 0; i < keys->count; i++)
        kinds[(size_t)*keys->items[i]] = true;
    tw_bytes key = {0};
    for (size_t row = 0; row < t->source->table.rows; row++) {
        const char *cell = tw_cell_text(&t->source->table, row, t->column);
        double number = 0;
        t->met[row] = kinds['t'] && is_listed(keys, 't', cell, &key, found);
        t->met[row] |= kinds['b'] && is_listed(keys, 'b', cell, &key, found);
        t->met[row] |= kinds['-'] && tw_is_missing(cell) && is_listed(keys, '-', "", &key, found);
        t->met[row] |= kinds['n'] && tw_parse_number(cell, &number) &&
                       is_listed(keys, 'n', tw_format_number(number).text, &key, found);
    }
    t->source->arena->failed |= key.failed;
    tw_bytes_free(&key);
}

static const char *suggest_value(const test *t, const char *wanted) {
    tw_names values = {0};
    for (size_t row = 0; row < t->source->table.rows && values.count < MOST_SUGGESTED_FROM; row++)
        tw_names_add(&values, tw_cell_text(&t->source->table, row, t->column), t->source->arena);
    return tw_suggest(values.items, values.count, wanted, t->source->arena);
}

static tw_status test_list(const test *t, tw_error *error) {
    tw_arena *arena = t->source->arena;
    tw_names keys = {0};
    for (const cJSON *value = tw_first(t->condition); value; value = tw_next(t->condition, value))
        tw_names_add(&keys, key_of(value, arena), arena);
    bool *found = TW_NEW(arena, bool, keys.count);
    TW_CHECK_MEMORY(arena, error);
    match_rows(t, &keys, found);
    TW_CHECK_MEMORY(arena, error);
    tw_listing absent = {0};
    const char *first = NULL;
    for (size_t i = 0; i < keys.count; i++) {
        if (found[i])
            continue;
        tw_listing_add(&absent, *keys.items[i] == '-' ? "null" : "'%.100s'", keys.items[i] + 1);
        first = first ? first : keys.items[i] + 1;
    }
    if (!first)
        return TW_OK;
    const char *message =
        tw_arena_format(arena, "'%s' asks for %s, which no remaining row of %s has; %s", t->field,
                        tw_listing_text(&absent), t->source->label, suggest_value(t, first));
    if (absent.count == keys.count)
        return TW_FAIL(error, TW_INVALID, "no_rows", "%s", message);
    tw_warn(t->source->warnings, "value_not_found", "%s", message);
    return TW_OK;
}

/* A year or a month runs from its first day to its last. */
static double day_key(tw_date date, bool last) {
    if (date.month == 0)
        date.month = last ? 12 : 1;
    if (date.day == 0)
        date.day = last ? tw_days_in_month(date.year, date.month) : 1;
    return tw_day_number(date);
}

/* 19800101 is a date only if the role, or a bound in quotes, says so. */
static bool compares_dates(const test *t) {
    const tw_source *source = t->source;
    if (t->column == tw_source_peek(source, "date") || cJSON_IsString(tw_get(t->condition, "min")) ||
        cJSON_IsString(tw_get(t->condition, "max")))
        return true;
    return strcmp(tw_column_type(&source->table, t->column, &(size_t){0}), "date") == 0;
}

static tw_status read_bound(const test *t, bool dates, bool upper, double *bound, tw_error *error) {
    const cJSON *given = tw_get(t->condition, upper ? "max" : "min");
    *bound = upper ? INFINITY : -INFINITY;
    if (!given)
        return TW_OK;
    const char *text = cJSON_IsString(given) ? given->valuestring : tw_json_print(given);
    tw_date date = {0};
    if (dates && (strlen(text) > strlen("2020-04-30") || !tw_parse_any_date(text, &date)))
        return TW_FAIL(
            error, TW_INVALID, "invalid_field",
            "field '%s.%s' is '%.40s'; it must be a year or a date such as \"2020-04-30\", or for a "
            "column of numbers a number without quotes",
            t->field, given->string, text);
    *bound = dates ? day_key(date, upper) : given->valuedouble;
    return TW_OK;
}

static tw_status read_span(const test *t, size_t row, bool dates, double span[2], tw_error *error) {
    const char *cell = tw_cell_text(&t->source->table, row, t->column);
    tw_date date;
    if (dates) {
        TW_TRY(tw_source_date(t->source, row, t->column, 1, &date, error));
        span[0] = day_key(date, false);
        span[1] = day_key(date, true);
    } else if (tw_parse_number(cell, &span[0])) {
        span[1] = span[0];
    } else {
        return TW_BAD_CELL(t->source, row, t->column, "invalid_cell", "it must be a number", error);
    }
    return TW_OK;
}

static tw_status test_range(const test *t, tw_error *error) {
    const bool dates = compares_dates(t);
    double bounds[2];
    if (!t->condition->child)
        return TW_FAIL(error, TW_INVALID, "missing_field", "field '%s' needs 'min' or 'max'", t->field);
    TW_TRY(read_bound(t, dates, false, &bounds[0], error));
    TW_TRY(read_bound(t, dates, true, &bounds[1], error));
    if (!dates)
        tw_source_read_amounts(t->source, t->column);
    bool any = false;
    for (size_t row = 0; row < t->source->table.rows; row++) {
        double span[2] = {NAN, NAN};
        if (!tw_is_missing(tw_cell_text(&t->source->table, row, t->column)) &&
            read_span(t, row, dates, span, error) != TW_OK)
            return tw_error_context(error, "'%s'", t->field);
        t->met[row] = span[0] >= bounds[0] && span[1] <= bounds[1];
        any |= t->met[row];
    }
    if (!any)
        return TW_FAIL(error, TW_INVALID, "no_rows", "no remaining row of %s lies in the range of '%s'",
                       t->source->label, t->field);
    return TW_OK;
}

tw_status tw_condition_test(tw_source *source, const cJSON *condition, const char *path, bool *met,
                            tw_error *error) {
    test t = {source, condition, tw_arena_format(source->arena, "%swhere.%s", path, condition->string),
              tw_names_find_any_case(&source->headers, condition->string), met};
    if (t.column == TW_ABSENT)
        t.column = tw_source_peek(source, condition->string);
    if (t.column == TW_ABSENT)
        return TW_FAIL(
            error, TW_INVALID, "missing_column", "field '%swhere' names '%s', but %s has no such column; %s",
            path, condition->string, source->label,
            tw_suggest(source->table.names, source->table.columns, condition->string, source->arena));
    source->about[t.column].selects = true;
    return cJSON_IsObject(condition) ? test_range(&t, error) : test_list(&t, error);
}

const cJSON *tw_condition_on(const tw_source *source, const cJSON *part, size_t column) {
    const cJSON *where = tw_get(part, "where");
    for (const cJSON *condition = where ? where->child : NULL; condition && column != TW_ABSENT;
         condition = condition->next) {
        const size_t named = tw_names_find_any_case(&source->headers, condition->string);
        if ((named != TW_ABSENT ? named : tw_source_peek(source, condition->string)) == column)
            return condition;
    }
    return NULL;
}

static double number_of(const cJSON *value) {
    double number = NAN;
    if (cJSON_IsString(value) && !tw_parse_number(value->valuestring, &number))
        return NAN;
    return cJSON_IsNumber(value) ? value->valuedouble : number;
}

bool tw_condition_allows(const cJSON *condition, double number) {
    if (!condition || cJSON_IsObject(condition))
        return !(number < number_of(tw_get(condition, "min")) ||
                 number > number_of(tw_get(condition, "max")));
    for (const cJSON *value = tw_first(condition); value; value = tw_next(condition, value))
        if (number_of(value) == number)
            return true;
    return false;
}
