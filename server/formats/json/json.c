#include "server/formats/json/json.h"

#include <math.h>
#include <string.h>

#include "server/formats/values.h"

static _Thread_local tw_arena *current_arena;

static void *allocate(size_t size) {
    return tw_arena_allocate(current_arena, size, 1);
}

static void release(void *memory) {
    (void)memory;
}

void tw_json_setup(void) {
    cJSON_InitHooks(&(cJSON_Hooks){allocate, release});
}

tw_arena *tw_json_use(tw_arena *arena) {
    tw_arena *previous = current_arena;
    current_arena = arena;
    return previous;
}

tw_arena *tw_json_arena(void) {
    return current_arena;
}

cJSON *tw_get(const cJSON *object, const char *key) {
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

const char *tw_get_text(const cJSON *object, const char *key) {
    return cJSON_GetStringValue(tw_get(object, key));
}

double tw_get_number(const cJSON *object, const char *key) {
    const cJSON *node = tw_get(object, key);
    return node && cJSON_IsNumber(node) ? node->valuedouble : NAN;
}

double *tw_get_numbers(const cJSON *object, const char *key, tw_arena *arena, size_t *count) {
    const cJSON *array = tw_get(object, key);
    double *numbers = array ? TW_NEW(arena, double, (size_t)cJSON_GetArraySize(array)) : NULL;
    *count = 0;
    for (const cJSON *item = numbers ? array->child : NULL; item; item = item->next)
        numbers[(*count)++] = cJSON_GetNumberValue(item);
    return numbers;
}

bool tw_get_flag(const cJSON *object, const char *key) {
    return cJSON_IsTrue(tw_get(object, key));
}

bool tw_text_is(const cJSON *object, const char *key, const char *text) {
    const char *held = tw_get_text(object, key);
    return held && strcmp(held, text) == 0;
}

cJSON *tw_put(cJSON *parent, const char *key, cJSON *node) {
    if (key)
        cJSON_AddItemToObjectCS(parent, key, node);
    else
        cJSON_AddItemToArray(parent, node);
    return node;
}

cJSON *tw_put_copy(cJSON *parent, const char *key, const cJSON *node) {
    return tw_put(parent, key, node ? cJSON_Duplicate(node, true) : cJSON_CreateNull());
}

cJSON *tw_put_object(cJSON *parent, const char *key) {
    return tw_put(parent, key, cJSON_CreateObject());
}

cJSON *tw_put_array(cJSON *parent, const char *key) {
    return tw_put(parent, key, cJSON_CreateArray());
}

cJSON *tw_put_text(cJSON *parent, const char *key, const char *text) {
    return tw_put(parent, key, text ? cJSON_CreateString(text) : cJSON_CreateNull());
}

cJSON *tw_put_number(cJSON *parent, const char *key, double number) {
    return tw_put(parent, key, isfinite(number) ? cJSON_CreateNumber(number) : cJSON_CreateNull());
}

cJSON *tw_put_count(cJSON *parent, const char *key, size_t count) {
    return tw_put_number(parent, key, (double)count);
}

cJSON *tw_put_flag(cJSON *parent, const char *key, bool flag) {
    return tw_put(parent, key, cJSON_CreateBool(flag));
}

cJSON *tw_put_numbers(cJSON *parent, const char *key, const double *numbers, size_t count) {
    cJSON *array = tw_put_array(parent, key);
    for (size_t i = 0; i < count; i++)
        tw_put_number(array, NULL, numbers[i]);
    return array;
}

cJSON *tw_put_interval(cJSON *parent, const char *key, double low, double high) {
    const double ends[] = {low, high};
    return isnan(low) || isnan(high) ? tw_put_text(parent, key, NULL) : tw_put_numbers(parent, key, ends, 2);
}

cJSON *tw_put_texts(cJSON *parent, const char *key, const char *const *texts, size_t count) {
    cJSON *array = tw_put_array(parent, key);
    for (size_t i = 0; i < count; i++)
        tw_put_text(array, NULL, texts[i]);
    return array;
}

cJSON *tw_put_warning(cJSON *list, const tw_warning *warning) {
    cJSON *entry = tw_put_object(list, NULL);
    tw_put_text(entry, "code", warning->code);
    tw_put_text(entry, "message", warning->message);
    return entry;
}

cJSON *tw_put_warnings(cJSON *parent, const tw_warnings *warnings) {
    cJSON *list = tw_put_array(parent, "warnings");
    for (size_t i = 0; i < warnings->count; i++)
        tw_put_warning(list, &warnings->items[i]);
    return list;
}

cJSON *tw_put_matrix(cJSON *parent, const char *key, const double *numbers, size_t rows, size_t columns) {
    cJSON *matrix = tw_put_array(parent, key);
    tw_bytes line = {0};
    for (size_t row = 0; row < rows; row++) {
        line.length = 0;
        tw_bytes_text(&line, "[");
        for (size_t column = 0; column < columns; column++) {
            const double number = numbers[row * columns + column];
            tw_bytes_text(&line, column > 0 ? "," : "");
            tw_bytes_text(&line, isfinite(number) ? tw_format_number(number).text : "null");
        }
        tw_bytes_text(&line, "]");
        tw_put(matrix, NULL, cJSON_CreateRaw(line.data));
    }
    current_arena->failed |= line.failed;
    tw_bytes_free(&line);
    return matrix;
}

const cJSON *tw_first(const cJSON *list) {
    return list && cJSON_IsArray(list) ? list->child : list;
}

const cJSON *tw_next(const cJSON *list, const cJSON *item) {
    return item == list ? NULL : item->next;
}
