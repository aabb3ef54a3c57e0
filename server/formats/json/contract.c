#include "server/formats/json/contract.h"

#include <math.h>

#include "core/base/version.h"
#include "server/formats/embedded.h"
#include "server/formats/json/openapi.h"
#include "server/formats/values.h"

const cJSON *tw_schema_resolve(const tw_contract *contract, const cJSON *schema) {
    return tw_follow_references(contract->schemas, schema);
}

const cJSON *tw_schema_branch(const tw_contract *contract, const cJSON *schema, const char *type) {
    schema = tw_schema_resolve(contract, schema);
    const cJSON *branch = NULL;
    cJSON_ArrayForEach (branch, tw_get(schema, "anyOf"))
        if (tw_schema_branch(contract, branch, type))
            return tw_schema_branch(contract, branch, type);
    const cJSON *types = tw_get(schema, "type");
    for (const cJSON *own = tw_first(types); own; own = tw_next(types, own))
        if (strcmp(strcmp(own->valuestring, "integer") == 0 ? "number" : own->valuestring, type) == 0)
            return schema;
    return NULL;
}

static tw_status bundle(tw_contract *contract, tw_error *error) {
    cJSON *schemas = cJSON_CreateObject();
    for (const tw_embedded_file *file = tw_embedded_files; file->path; file++) {
        cJSON *json = NULL;
        if (!tw_embedded_matches(file, "schemas/", ".json"))
            continue;
        if (tw_json_parse((tw_text){file->data, file->length}, &json, error) != TW_OK)
            return tw_error_context(error, "%s", file->path);
        tw_localise_references(json);
        if (tw_get(json, "openapi"))
            contract->document = json;
        const cJSON *definition = NULL;
        cJSON_ArrayForEach (definition, tw_get(json, "$defs"))
            tw_put_copy(schemas, definition->string, definition);
    }
    contract->schemas = tw_put(tw_get(contract->document, "components"), "schemas", schemas);
    tw_put_text(tw_get(contract->document, "info"), "version", TW_VERSION);
    contract->published = cJSON_Duplicate(contract->document, true);
    TW_CHECK_MEMORY(&contract->arena, error);
    tw_complete_openapi(contract->published);
    TW_CHECK_MEMORY(&contract->arena, error);
    return TW_OK;
}

tw_status tw_contract_load(tw_contract *contract, tw_error *error) {
    *contract = (tw_contract){0};
    tw_arena *previous = tw_json_use(&contract->arena);
    const tw_status status = bundle(contract, error);
    tw_json_use(previous);
    return status;
}

/* Text that is not of the expected type stays text, for the validator to describe. */
static cJSON *convert(const tw_contract *contract, const cJSON *schema, const char *text) {
    double number = 0;
    if (tw_schema_branch(contract, schema, "number") && tw_parse_number(text, &number) &&
        (fabs(number) < 0x1p53 || !tw_schema_branch(contract, schema, "string")))
        return cJSON_CreateNumber(number);
    if (tw_schema_branch(contract, schema, "boolean") &&
        (strcmp(text, "true") == 0 || strcmp(text, "false") == 0))
        return cJSON_CreateBool(*text == 't');
    return cJSON_CreateString(text);
}

tw_status tw_query_add(const tw_contract *contract, const cJSON *schema, const char *key, const char *text,
                       cJSON *query, tw_error *error) {
    tw_arena *arena = tw_json_arena();
    const cJSON *own = tw_get(tw_get(tw_schema_resolve(contract, schema), "properties"), key);
    const cJSON *items = tw_get(tw_schema_branch(contract, own, "array"), "items");
    if (!items && own && tw_get(query, key))
        return TW_FAIL(error, TW_INVALID, "repeated_parameter",
                       "parameter '%s' is given twice, but takes one value", key);
    if (!items) {
        tw_put(query, key, convert(contract, own, text));
        return TW_OK;
    }
    cJSON *list = tw_get(query, key) ? tw_get(query, key) : tw_put_array(query, key);
    const char *separators = tw_schema_branch(contract, items, "string") ? "" : ",";
    for (const char *piece = text;; piece++) {
        const size_t length = strcspn(piece, separators);
        tw_put(list, NULL, convert(contract, items, tw_trimmed(piece, length, arena)));
        piece += length;
        if (*piece == '\0')
            return TW_OK;
    }
}
