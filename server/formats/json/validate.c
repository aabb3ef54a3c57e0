#include <math.h>
#include <string.h>

#include "server/formats/json/contract.h"
#include "server/formats/names.h"
#include "server/formats/values.h"

typedef struct {
    const tw_contract *contract;
    const char *noun;
    tw_error *error;
} validator;

/* Where a value is. It becomes text only for an error. */
typedef struct place {
    const struct place *parent;
    const char *key;
    size_t index;
} place;

static tw_status validate(const validator *v, const cJSON *schema, cJSON *value, const place *at);

static const char *path_of(const place *at) {
    if (!at)
        return "";
    if (!at->key)
        return tw_arena_format(tw_json_arena(), "%s[%zu]", path_of(at->parent), at->index);
    return tw_arena_format(tw_json_arena(), "%s%s%s", path_of(at->parent), at->parent ? "." : "", at->key);
}

static const char *type_of(const cJSON *value) {
    if (cJSON_IsObject(value) || cJSON_IsArray(value))
        return cJSON_IsObject(value) ? "object" : "array";
    if (cJSON_IsString(value) || cJSON_IsNumber(value))
        return cJSON_IsString(value) ? "string" : "number";
    return cJSON_IsBool(value) ? "boolean" : "null";
}

static const char *joined(const char *text, const char *separator, const char *more) {
    return tw_arena_format(tw_json_arena(), "%s%s%s", text, *text ? separator : "", more);
}

static const struct {
    const char *keyword, *words;
    int side; /* of the bound on which a value must lie */
    bool or_equal;
} bounds[] = {{"minimum", "at least", 1, true},
              {"exclusiveMinimum", "above", 1, false},
              {"maximum", "at most", -1, true},
              {"exclusiveMaximum", "below", -1, false}};

static const char *allowed(const validator *v, const cJSON *schema) {
    tw_arena *arena = tw_json_arena();
    schema = tw_schema_resolve(v->contract, schema);
    const char *text = "";
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, tw_get(schema, "anyOf"))
        text = joined(text, ", or ", allowed(v, item));
    cJSON_ArrayForEach (item, tw_get(schema, "enum"))
        text = joined(text, item->next ? ", " : " or ", tw_json_print(item));
    if (*text)
        return text;
    const cJSON *types = tw_get(schema, "type");
    for (item = tw_first(types); item; item = tw_next(types, item))
        text = joined(text, " or ",
                      tw_arena_format(arena, "%s %s", strchr("aio", *item->valuestring) ? "an" : "a",
                                      item->valuestring));
    for (size_t i = 0; i < TW_COUNT(bounds); i++)
        if (tw_get(schema, bounds[i].keyword))
            text = joined(text, ", ",
                          joined(bounds[i].words, " ", tw_json_print(tw_get(schema, bounds[i].keyword))));
    if (tw_get(schema, "minItems") || tw_get(schema, "minLength"))
        text = tw_arena_format(arena, "%s of length at least %.0f", text,
                               fmax(tw_get_number(schema, "minItems"), tw_get_number(schema, "minLength")));
    if (tw_get(schema, "maxItems") || tw_get(schema, "maxLength"))
        text = tw_arena_format(arena, "%s, at most %.0f long", text,
                               fmax(tw_get_number(schema, "maxItems"), tw_get_number(schema, "maxLength")));
    return text;
}

static tw_status refuse(const validator *v, const cJSON *schema, const cJSON *value, const place *at) {
    const char *shown = tw_json_print(value);
    const char *subject = at ? tw_arena_format(tw_json_arena(), "%s '%s'", v->noun, path_of(at)) : "the body";
    return TW_FAIL(v->error, TW_INVALID, *v->noun == 'f' ? "invalid_field" : "invalid_parameter",
                   "%s is %.60s%s; it must be %s", subject, shown, strlen(shown) > 60 ? "..." : "",
                   allowed(v, schema));
}

/* A bound that the schema lacks is NaN, and no comparison with that holds. */
static bool meets_limits(const cJSON *schema, const cJSON *value) {
    bool listed = !tw_get(schema, "enum");
    const cJSON *choice = NULL;
    cJSON_ArrayForEach (choice, tw_get(schema, "enum"))
        listed |= cJSON_Compare(choice, value, true);
    if (cJSON_IsArray(value) || cJSON_IsString(value)) {
        const bool is_array = cJSON_IsArray(value);
        const double length = is_array ? cJSON_GetArraySize(value) : (double)strlen(value->valuestring);
        return listed && !(length < tw_get_number(schema, is_array ? "minItems" : "minLength")) &&
               !(length > tw_get_number(schema, is_array ? "maxItems" : "maxLength"));
    }
    for (size_t i = 0; cJSON_IsNumber(value) && i < TW_COUNT(bounds); i++) {
        const double inside =
            bounds[i].side * (value->valuedouble - tw_get_number(schema, bounds[i].keyword));
        if (inside < 0 || (inside == 0 && !bounds[i].or_equal))
            return false;
    }
    return listed &&
           !(tw_text_is(schema, "type", "integer") && value->valuedouble != trunc(value->valuedouble));
}

static tw_status unknown_member(const validator *v, const cJSON *properties, const place *at) {
    tw_arena *arena = tw_json_arena();
    tw_names known = {0};
    const cJSON *property = NULL;
    cJSON_ArrayForEach (property, properties)
        tw_names_add(&known, property->string, arena);
    return TW_FAIL(v->error, TW_INVALID, *v->noun == 'f' ? "unknown_field" : "unknown_parameter",
                   "%s '%s' is unknown; %s", v->noun, path_of(at),
                   tw_suggest(known.items, known.count, at->key, arena));
}

static tw_status validate_object(const validator *v, const cJSON *schema, cJSON *value, const place *at) {
    const cJSON *properties = tw_get(schema, "properties");
    const cJSON *others = tw_get(schema, "additionalProperties");
    for (cJSON *member = value->child; member && others; member = member->next) {
        const place inner = {at, member->string, 0};
        if (!tw_get(properties, member->string))
            TW_TRY(cJSON_IsFalse(others) ? unknown_member(v, properties, &inner)
                                         : validate(v, others, member, &inner));
    }
    const cJSON *item = NULL;
    cJSON_ArrayForEach (item, tw_get(schema, "required"))
        if (!tw_get(value, item->valuestring))
            return TW_FAIL(v->error, TW_INVALID, "missing_field", "%s '%s' is required", v->noun,
                           path_of(&(place){at, item->valuestring, 0}));
    cJSON_ArrayForEach (item, properties) {
        cJSON *member = cJSON_DetachItemViaPointer(value, tw_get(value, item->string));
        const cJSON *fallback = tw_get(item, "default")
                                    ? tw_get(item, "default")
                                    : tw_get(tw_schema_resolve(v->contract, item), "default");
        member = member || !fallback ? tw_put(value, item->string, member)
                                     : tw_put_copy(value, item->string, fallback);
        if (member)
            TW_TRY(validate(v, item, member, &(place){at, item->string, 0}));
    }
    return TW_OK;
}

static tw_status validate_variant(const validator *v, const cJSON *schema, cJSON *value, const place *at) {
    tw_arena *arena = tw_json_arena();
    const char *key = tw_get_text(tw_get(schema, "discriminator"), "propertyName");
    const char *wanted = tw_get_text(value, key);
    tw_names kinds = {0};
    const cJSON *variant = NULL;
    cJSON_ArrayForEach (variant, tw_get(schema, "oneOf")) {
        const cJSON *kind = NULL;
        cJSON_ArrayForEach (
            kind,
            tw_get(tw_get(tw_get(tw_schema_resolve(v->contract, variant), "properties"), key), "enum")) {
            if (wanted && strcmp(wanted, kind->valuestring) == 0)
                return validate(v, variant, value, at);
            tw_names_add(&kinds, kind->valuestring, arena);
        }
    }
    return TW_FAIL(v->error, TW_INVALID, tw_get(value, key) ? "invalid_field" : "missing_field",
                   "field '%s' is %.60s; %s", path_of(&(place){at, key, 0}),
                   tw_get(value, key) ? tw_json_print(tw_get(value, key)) : "required",
                   tw_suggest(kinds.items, kinds.count, wanted ? wanted : "", arena));
}

static tw_status validate(const validator *v, const cJSON *schema, cJSON *value, const place *at) {
    const cJSON *branch = tw_schema_branch(v->contract, schema, type_of(value));
    if (!branch || !meets_limits(branch, value))
        return refuse(v, branch && cJSON_IsArray(value) ? branch : schema, value, at);
    if (tw_get(branch, "oneOf"))
        return validate_variant(v, branch, value, at);
    if (cJSON_IsObject(value))
        return validate_object(v, branch, value, at);
    size_t index = 0;
    for (cJSON *item = value->child; item && tw_get(branch, "items"); item = item->next)
        TW_TRY(validate(v, tw_get(branch, "items"), item, &(place){at, NULL, index++}));
    return TW_OK;
}

tw_status tw_validate(const tw_contract *contract, const cJSON *schema, cJSON *value, const char *noun,
                      tw_error *error) {
    const validator v = {contract, noun, error};
    const tw_status status = validate(&v, schema, value, NULL);
    TW_CHECK_MEMORY(tw_json_arena(), error);
    return status;
}
