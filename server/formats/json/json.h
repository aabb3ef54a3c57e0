/* cJSON, with its memory in arenas.
 *
 * Every node comes from the arena that its thread last named, and none is ever deleted. Each function here
 * takes NULL for a node, so a tree is built without checks, and the arena's `failed` flag is read once.
 *
 * An integer from 2^53 on, which a double may not hold, also has its digits in `valuestring`, and is written
 * with them. */
#ifndef TW_FORMATS_JSON_JSON_H
#define TW_FORMATS_JSON_JSON_H

#include <cjson/cJSON.h>

#include "core/base/bytes.h"
#include "server/formats/text.h"

#define TW_MOST_JSON_DEPTH 32
#define TW_MOST_JSON_VALUES 4000000

/* Call once, before any thread starts. */
void tw_json_setup(void);

/* Returns the arena that this thread used before. */
tw_arena *tw_json_use(tw_arena *arena);
tw_arena *tw_json_arena(void);

/* Strict: refuses what cJSON would let by or silently change, such as a repeated key, 1e999 or \u0000. */
tw_status tw_json_parse(tw_text text, cJSON **json, tw_error *error);

/* For JSON that the service wrote itself. */
tw_status tw_json_load(const char *text, cJSON **json, tw_error *error);

/* `pretty` puts each record on a line of its own. Numbers that are not finite become null. */
void tw_json_write(const cJSON *json, bool pretty, tw_bytes *out);
void tw_json_write_text(const char *text, tw_bytes *out);

/* On one line, in the thread's arena. */
const char *tw_json_print(const cJSON *json);

cJSON *tw_get(const cJSON *object, const char *key);
const char *tw_get_text(const cJSON *object, const char *key); /* NULL if it is not a string */
double tw_get_number(const cJSON *object, const char *key);    /* NaN if it is not a number */
double *tw_get_numbers(const cJSON *object, const char *key, tw_arena *arena,
                       size_t *count); /* NaN for null */
bool tw_get_flag(const cJSON *object, const char *key);
bool tw_text_is(const cJSON *object, const char *key, const char *text);

/* Keys are not copied. Each returns the node that it added. A NULL key appends to an array. */
cJSON *tw_put(cJSON *parent, const char *key, cJSON *node);
cJSON *tw_put_copy(cJSON *parent, const char *key, const cJSON *node); /* null for NULL */
cJSON *tw_put_object(cJSON *parent, const char *key);
cJSON *tw_put_array(cJSON *parent, const char *key);
cJSON *tw_put_text(cJSON *parent, const char *key, const char *text); /* null for NULL */
cJSON *tw_put_number(cJSON *parent, const char *key, double number);  /* null for NaN */
cJSON *tw_put_count(cJSON *parent, const char *key, size_t count);
cJSON *tw_put_flag(cJSON *parent, const char *key, bool flag);
cJSON *tw_put_numbers(cJSON *parent, const char *key, const double *numbers, size_t count);
cJSON *tw_put_interval(cJSON *parent, const char *key, double low, double high); /* null if either is NaN */
cJSON *tw_put_texts(cJSON *parent, const char *key, const char *const *texts, size_t count);
cJSON *tw_put_warning(cJSON *list, const tw_warning *warning);
cJSON *tw_put_warnings(cJSON *parent, const tw_warnings *warnings);

/* An array of arrays, kept as text: a node for each number would take five times the memory. */
cJSON *tw_put_matrix(cJSON *parent, const char *key, const double *numbers, size_t rows, size_t columns);

/* The first element of an array, or a lone value as if it were in one. Then tw_next. */
const cJSON *tw_first(const cJSON *list);
const cJSON *tw_next(const cJSON *list, const cJSON *item);

#endif
