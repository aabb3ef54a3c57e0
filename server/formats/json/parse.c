#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "server/formats/json/json.h"
#include "server/formats/names.h"

/* Every parse writes a global variable in cJSON. */
static pthread_mutex_t parser_lock = PTHREAD_MUTEX_INITIALIZER;

static tw_status malformed(const char *text, const char *at, const char *fault, tw_error *error) {
    size_t line = 1;
    const char *line_start = text;
    for (const char *c = text; c < at; c++) {
        if (*c == '\n') {
            line++;
            line_start = c + 1;
        }
    }
    return TW_FAIL(error, TW_UNREADABLE, "invalid_json",
                   "the body is not valid JSON: %s at line %zu, column %zu", fault, line,
                   (size_t)(at - line_start) + 1);
}

/* Each leaves *at on its last character, or on the flaw. */
static bool skip_string(const char **at) {
    for (++*at; **at != '"'; ++*at) {
        if ((unsigned char)**at < ' ')
            return false;
        if (**at != '\\')
            continue;
        ++*at;
        if (**at == '\0' || (**at == 'u' && (strspn(*at + 1, "0123456789abcdefABCDEF") < 4 ||
                                             strncmp(*at + 1, "0000", 4) == 0)))
            return false;
    }
    return true;
}

static bool skip_number(const char **at) {
    const char *digits = *at + (**at == '-');
    const size_t whole = strspn(digits, "0123456789");
    if (whole == 0 || (whole > 1 && *digits == '0') ||
        (digits[whole] == '.' && !isdigit((unsigned char)digits[whole + 1])))
        return false;
    *at += strspn(*at, "0123456789+-.eE") - 1;
    return true;
}

/* Runs before cJSON, so that the limits hold before any memory is taken. */
static tw_status scan(const char *text, tw_error *error) {
    long depth = 0;
    size_t values = 0;
    for (const char *at = text; *at; at++) {
        depth += (*at == '[' || *at == '{') - (*at == ']' || *at == '}');
        values += *at == ',' || *at == '[' || *at == '{';
        if (*at == '"' && !skip_string(&at))
            return malformed(text, at, "a string with no end, a control character or a bad escape", error);
        if ((*at == '-' || isdigit((unsigned char)*at)) && !skip_number(&at))
            return malformed(text, at, "a malformed number", error);
        if (depth > TW_MOST_JSON_DEPTH)
            return TW_FAIL(error, TW_INVALID, "too_deep", "the JSON is nested more than %d deep",
                           TW_MOST_JSON_DEPTH);
        if (values > TW_MOST_JSON_VALUES)
            return TW_FAIL(error, TW_TOO_LARGE, "too_many_values",
                           "the JSON has more than %d values; upload large tables as CSV",
                           TW_MOST_JSON_VALUES);
    }
    return TW_OK;
}

static tw_status check_keys(const cJSON *object, tw_error *error) {
    enum {
        FEW = 16
    };
    tw_arena arena = {0};
    tw_names seen = {0};
    const cJSON *repeated = NULL;
    const bool many = cJSON_GetArraySize(object) > FEW;
    for (const cJSON *member = object->child; member && !repeated; member = member->next) {
        const size_t before = seen.count;
        if (many ? tw_names_add(&seen, member->string, &arena) < before
                 : tw_get(object, member->string) != member)
            repeated = member;
    }
    const bool failed = arena.failed;
    tw_arena_free(&arena);
    if (repeated)
        return TW_FAIL(error, TW_UNREADABLE, "duplicate_key", "the key '%s' appears twice in one object",
                       repeated->string);
    return failed ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static tw_status check(const cJSON *node, const char *key, tw_error *error) {
    if (cJSON_IsNumber(node) && !isfinite(node->valuedouble))
        return TW_FAIL(error, TW_INVALID, "invalid_field", "a number in '%s' is too large to hold", key);
    if (cJSON_IsObject(node))
        TW_TRY(check_keys(node, error));
    for (const cJSON *child = node->child; child; child = child->next)
        TW_TRY(check(child, child->string ? child->string : key, error));
    return TW_OK;
}

static bool is_long(const cJSON *node) {
    return cJSON_IsNumber(node) && fabs(node->valuedouble) >= 0x1p53;
}

static bool holds_long_number(const cJSON *node) {
    for (const cJSON *child = node->child; child; child = child->next)
        if (holds_long_number(child))
            return true;
    return is_long(node);
}

/* The numbers of the tree are those of its text, in the same order. *at moves past each. */
static void keep_digits(cJSON *node, const char **at) {
    for (cJSON *child = node->child; child; child = child->next)
        keep_digits(child, at);
    if (!cJSON_IsNumber(node))
        return;
    for (*at += strcspn(*at, "\"-0123456789"); **at == '"'; *at += strcspn(*at, "\"-0123456789")) {
        skip_string(at);
        *at += **at != '\0';
    }
    const size_t length = strspn(*at, "0123456789+-.eE");
    if (is_long(node) && strspn(*at, "-0123456789") == length)
        node->valuestring = (char *)tw_arena_format(tw_json_arena(), "%.*s", (int)length, *at);
    *at += length;
}

tw_status tw_json_load(const char *text, cJSON **json, tw_error *error) {
    const char *end = text;
    pthread_mutex_lock(&parser_lock);
    *json = cJSON_ParseWithLengthOpts(text, strlen(text) + 1, &end, true);
    pthread_mutex_unlock(&parser_lock);
    if (*json && holds_long_number(*json))
        keep_digits(*json, &(const char *){text});
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return *json ? TW_OK : malformed(text, end, *end ? "an unexpected character" : "an early end", error);
}

tw_status tw_json_parse(tw_text text, cJSON **json, tw_error *error) {
    TW_TRY(tw_text_decode(text, tw_json_arena(), &text, NULL, error));
    TW_TRY(scan(text.data, error));
    TW_TRY(tw_json_load(text.data, json, error));
    return check(*json, "the body", error);
}
