/* The HTTP contract: schemas/openapi.json with the other schemas bundled in, and validation against it. */
#ifndef TW_FORMATS_JSON_CONTRACT_H
#define TW_FORMATS_JSON_CONTRACT_H

#include "server/formats/json/json.h"

typedef struct {
    tw_arena arena;
    cJSON *document;
    cJSON *published; /* a copy, with what only others need: see openapi.h */
    const cJSON *schemas;
} tw_contract;

tw_status tw_contract_load(tw_contract *contract, tw_error *error);

/* Follows $ref. */
const cJSON *tw_schema_resolve(const tw_contract *contract, const cJSON *schema);

/* The schema itself, or its `anyOf` branch, that takes values of this JSON type; otherwise NULL. */
const cJSON *tw_schema_branch(const tw_contract *contract, const cJSON *schema, const char *type);

/* Checks a value, fills in its defaults, and puts its fields in the schema's order, so that equal requests
 * become equal text. `noun` is "field" or "parameter". Knows the keywords that schemas/ uses: $ref, type,
 * enum, the bounds on numbers, lengths and items, items, properties, required, additionalProperties, default,
 * anyOf over different types, and oneOf with a discriminator. */
tw_status tw_validate(const tw_contract *contract, const cJSON *schema, cJSON *value, const char *noun,
                      tw_error *error);

/* Adds one parameter of a URL to `query`, as the JSON that the query's schema expects. A list comes by
 * repeating a parameter or by commas, but names keep their commas: only the model can tell what those mean.
 */
tw_status tw_query_add(const tw_contract *contract, const cJSON *schema, const char *key, const char *text,
                       cJSON *query, tw_error *error);

#endif
