#include "server/formats/json/openapi.h"

#include <string.h>

/* Names in $defs are unique across the files, so a reference needs only the name. */
void tw_localise_references(cJSON *node) {
    const char *target = tw_get_text(node, "$ref");
    if (target && strstr(target, "/$defs/"))
        tw_get(node, "$ref")->valuestring =
            (char *)tw_arena_format(tw_json_arena(), "#/components/schemas%s", strrchr(target, '/'));
    for (cJSON *child = node->child; child; child = child->next)
        tw_localise_references(child);
}

const cJSON *tw_follow_references(const cJSON *schemas, const cJSON *schema) {
    while (tw_get_text(schema, "$ref"))
        schema = tw_get(schemas, strrchr(tw_get_text(schema, "$ref"), '/') + 1);
    return schema;
}

/* An operation names the schema of its whole query in x-query; OpenAPI wants a list of parameters. */
static void list_parameters(const cJSON *schemas, cJSON *operation) {
    const cJSON *query = tw_follow_references(schemas, tw_get(operation, "x-query"));
    const cJSON *property = NULL;
    cJSON_ArrayForEach (property, tw_get(query, "properties")) {
        cJSON *list = tw_get(operation, "parameters");
        cJSON *parameter = tw_put_object(list ? list : tw_put_array(operation, "parameters"), NULL);
        const cJSON *described =
            tw_get(property, "description") ? property : tw_follow_references(schemas, property);
        tw_put_text(parameter, "name", property->string);
        tw_put_text(parameter, "in", "query");
        if (tw_get(described, "description"))
            tw_put_copy(parameter, "description", tw_get(described, "description"));
        for (const cJSON *name = tw_first(tw_get(query, "required")); name; name = name->next)
            if (strcmp(name->valuestring, property->string) == 0)
                tw_put_flag(parameter, "required", true);
        tw_put_copy(parameter, "schema", property);
    }
}

/* Without a mapping, a discriminator's values are taken to be the names of the schemas. */
static void map_variants(const cJSON *schemas, cJSON *schema) {
    cJSON *discriminator = tw_get(schema, "discriminator");
    const char *key = tw_get_text(discriminator, "propertyName");
    if (!key || tw_get(discriminator, "mapping"))
        return;
    cJSON *mapping = tw_put_object(discriminator, "mapping");
    const cJSON *variant = NULL;
    cJSON_ArrayForEach (variant, tw_get(schema, "oneOf")) {
        const cJSON *values =
            tw_get(tw_get(tw_get(tw_follow_references(schemas, variant), "properties"), key), "enum");
        for (const cJSON *value = tw_first(values); value && tw_get(variant, "$ref"); value = value->next)
            tw_put_copy(mapping, value->valuestring, tw_get(variant, "$ref"));
    }
}

/* Generators take an object that lists no members for one that may have none. x-members gives their type
 * where a handler checks that itself. */
static void open_object(cJSON *schema) {
    if (!tw_text_is(schema, "type", "object") || tw_get(schema, "properties") || tw_get(schema, "oneOf") ||
        tw_get(schema, "additionalProperties"))
        return;
    cJSON *members = cJSON_DetachItemFromObjectCaseSensitive(schema, "x-members");
    tw_put(schema, "additionalProperties", members ? members : cJSON_CreateTrue());
}

static void complete_schemas(const cJSON *schemas, cJSON *node) {
    map_variants(schemas, node);
    open_object(node);
    for (cJSON *child = node->child; child; child = child->next)
        complete_schemas(schemas, child);
}

void tw_complete_openapi(cJSON *document) {
    const cJSON *schemas = tw_get(tw_get(document, "components"), "schemas");
    const cJSON *path = NULL;
    cJSON_ArrayForEach (path, tw_get(document, "paths"))
        for (cJSON *operation = path->child; operation; operation = operation->next)
            list_parameters(schemas, operation);
    complete_schemas(schemas, document);
}
